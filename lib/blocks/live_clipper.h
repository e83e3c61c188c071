// SPDX-License-Identifier: GPL-3.0-or-later
// A clipper whose settings can change while it runs, and which says in tags what they were.
#pragma once

#include "core_handle.h"
#include "link_tags.h"
#include "probe_tags.h"

#include <declip/clipper.h>

#include <atomic>
#include <map>
#include <tuple>

namespace gr::declip
{

class live_clipper
{
public:
    //! Settings are tagged again this often, for receivers that join late or lose symbols.
    static constexpr uint64_t reminder_period = 32;

    explicit live_clipper(const plan &link)
        : d_plan(link), d_clip_db(link.clip_db()), d_peak_db(link.peak_db()),
          d_oversampling(link.oversampling())
    {
        for (const plan &variant : link.coarser_grids())
            d_clippers.emplace(variant.oversampling(),
                               create(declip_clipper_create, declip_clipper_destroy, variant.core()));
    }

    // These three are for any thread.
    double clip_db() const { return d_clip_db; }

    void set_clip_db(double clip_db)
    {
        check_levels(clip_db, d_peak_db);
        d_clip_db = clip_db;
    }

    void set_peak_db(double peak_db)
    {
        check_levels(d_clip_db, peak_db);
        d_peak_db = peak_db;
    }

    void set_oversampling(int oversampling)
    {
        if (!d_clippers.count(oversampling))
            throw std::invalid_argument("oversampling is " + std::to_string(oversampling) +
                                        ": it must divide the plan's, which is " +
                                        std::to_string(d_plan.oversampling()));
        d_oversampling = oversampling;
    }

    //! Clips symbol number `index`, unless it is `spared`. Calls tag(key, value) for each tag that it needs.
    template <typename Tag>
    void execute(gr::block &block, gr_complex *out, const gr_complex *in, uint64_t index, bool spared,
                 Tag tag)
    {
        std::tuple now{d_clip_db.load(), d_peak_db.load(), d_oversampling.load()};
        auto &[clip_db, peak_db, oversampling] = now;
        d_changes.update(block, index, clip_db, peak_db, oversampling);
        if (spared)
            now = {DECLIP_MAX_CLIP_DB, 0, oversampling};
        declip_clipper *clipper = d_clippers.at(oversampling).get();
        if (now != d_tagged || index % reminder_period == 0) {
            declip_clipper_set_levels(clipper, clip_db, peak_db, nullptr);
            tag(keys().clip_db, pmt::from_double(clip_db));
            if (d_plan.peak_db())
                tag(keys().peak_db, pmt::from_double(peak_db));
            tag(keys().oversampling, pmt::from_long(oversampling));
            d_tagged = now;
        }
        declip_clipper_execute(clipper, out, nullptr, in);
    }

private:
    // A clipper of its own tries the levels, so that the setter can refuse those that cannot be held.
    void check_levels(double clip_db, double peak_db) const
    {
        const auto trial = create(declip_clipper_create, declip_clipper_destroy, d_plan.core());
        checked(declip_clipper_set_levels, trial.get(), clip_db, peak_db);
    }

    const plan d_plan;
    std::map<int, core_handle<declip_clipper>> d_clippers;
    std::atomic<double> d_clip_db, d_peak_db;
    std::atomic<int> d_oversampling;
    std::tuple<double, double, int> d_tagged{0, 0, 0};
    restart_marker<double, double, int> d_changes;
};

} // namespace gr::declip
