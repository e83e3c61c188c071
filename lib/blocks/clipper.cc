// SPDX-License-Identifier: GPL-3.0-or-later
// The Clipper and the Clipper Source. Their settings can change while they run, and tags say what they were.
#include <gnuradio/declip/clipper.h>
#include <gnuradio/declip/clipper_source.h>

#include "core_handle.h"
#include "input_watch.h"
#include "plan_tags.h"
#include "ports.h"

#include <declip/clipper.h>
#include <declip/error_meter.h>
#include <declip/simulation.h>

#include <atomic>
#include <map>

namespace gr::declip
{

template <typename Interface>
class clipping_block : public Interface
{
public:
    explicit clipping_block(const plan &link)
        : d_plan(link), d_width(link.fft_len()), d_clip_db(link.clip_db()), d_peak_db(link.peak_db()),
          d_oversampling(link.oversampling())
    {
        for (const plan &variant : link.coarser_grids())
            d_clippers.emplace(variant.oversampling(),
                               create(declip_clipper_create, declip_clipper_destroy, variant.core()));
        use_roomy_buffers(*this, link.fft_len());
    }

    double clip_db() const override { return d_clip_db; }

    void set_clip_db(double clip_db) override
    {
        check_levels(clip_db, d_peak_db);
        d_clip_db = clip_db;
    }

    void set_peak_db(double peak_db) override
    {
        check_levels(d_clip_db, peak_db);
        d_peak_db = peak_db;
    }

    void set_oversampling(int oversampling) override
    {
        if (!d_clippers.count(oversampling))
            throw std::invalid_argument(
                fmt::format("oversampling is {}: it must divide the plan's, which is {}", oversampling,
                            d_plan.oversampling()));
        d_oversampling = oversampling;
    }

protected:
    //! Settings are tagged again this often, for receivers that join late or lose symbols.
    static constexpr uint64_t reminder_period = 32;

    //! Clips the symbol at `offset` of output 0, unless it is `spared`.
    void clip(gr_complex *out, const gr_complex *in, uint64_t offset, bool spared)
    {
        std::tuple now{d_clip_db.load(), d_peak_db.load(), d_oversampling.load()};
        auto &[clip_db, peak_db, oversampling] = now;
        d_changes.update(*this, offset, clip_db, peak_db, oversampling);
        if (spared)
            now = {DECLIP_MAX_CLIP_DB, 0, oversampling};
        declip_clipper *core = d_clippers.at(oversampling).get();
        if (now != d_tagged || offset % reminder_period == 0) {
            declip_clipper_set_levels(core, clip_db, peak_db, nullptr);
            this->add_item_tag(0, offset, keys().clip_db, pmt::from_double(clip_db));
            if (d_plan.peak_db())
                this->add_item_tag(0, offset, keys().peak_db, pmt::from_double(peak_db));
            this->add_item_tag(0, offset, keys().oversampling, pmt::from_long(oversampling));
            d_tagged = now;
        }
        declip_clipper_execute(core, out, nullptr, in);
    }

    const plan d_plan;
    const size_t d_width;

private:
    // A clipper of its own tries the levels, so that the setter can refuse those that cannot be held.
    void check_levels(double clip_db, double peak_db) const
    {
        const auto trial = create(declip_clipper_create, declip_clipper_destroy, d_plan.core());
        checked(declip_clipper_set_levels, trial.get(), clip_db, peak_db);
    }

    std::map<int, core_handle<declip_clipper>> d_clippers;
    std::atomic<double> d_clip_db, d_peak_db;
    std::atomic<int> d_oversampling;
    std::tuple<double, double, int> d_tagged{0, 0, 0};
    restart_marker<double, double, int> d_changes;
};

class clipper_impl : public clipping_block<clipper>
{
public:
    clipper_impl(const plan &link, int skip, const std::string &length_tag_key)
        : sync_block("clipper", complex_ports(1, 1, link.fft_len()), complex_ports(1, 1, link.fft_len())),
          clipping_block(link), d_skip(skip), d_frame_key(pmt::intern(length_tag_key)),
          d_watch(link, "Clipper")
    {
        require_range("skip", skip, 0, INT_MAX);
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Clipper");
        announce_plan(*this, 0, d_plan, "Clipper", plan_part::carriers_and_clipping);
        get_tags_in_window(d_tags, 0, 0, count);
        auto tag = d_tags.begin();
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_read(0) + i;
            // What an earlier block said of the clipping no longer holds.
            for (; tag != d_tags.end() && tag->offset == offset; ++tag) {
                d_left_to_spare = tag->key == d_frame_key ? d_skip : d_left_to_spare;
                if (tag->key != keys().clip_db && tag->key != keys().peak_db &&
                    tag->key != keys().oversampling && tag->key != keys().plan)
                    add_item_tag(0, *tag);
            }
            if (!d_left_to_spare)
                d_watch.look(*this, item(inputs[0], d_width, i), offset);
            clip(item(outputs[0], d_width, i), item(inputs[0], d_width, i), offset, d_left_to_spare > 0);
            d_left_to_spare -= d_left_to_spare > 0;
        }
        return count;
    }

private:
    const int d_skip;
    const pmt::pmt_t d_frame_key;
    input_watch d_watch;
    int d_left_to_spare = 0;
    std::vector<tag_t> d_tags;
};

class clipper_source_impl : public clipping_block<clipper_source>
{
public:
    clipper_source_impl(const plan &link, uint64_t seed, uint64_t symbols)
        : sync_block("clipper_source", no_ports(), complex_ports(1, 2, link.fft_len())), clipping_block(link),
          d_seed(seed), d_end(symbols ? symbols : UINT64_MAX)
    {
    }

    int work(int count, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        announce_plan(*this, 0, d_plan, "Clipper Source", plan_part::carriers_and_clipping);
        if (outputs.size() > 1)
            announce_plan(*this, 1, d_plan, "Clipper Source", plan_part::carriers);
        count = int(std::min<uint64_t>(count, d_end - nitems_written(0)));
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_written(0) + i, index = offset % DECLIP_PATTERN_PERIOD;
            gr_complex *unclipped = item(outputs.back(), d_width, i);
            declip_pattern_bins(d_plan.core(), unclipped, d_seed, index);
            clip(item(outputs[0], d_width, i), unclipped, offset, false);
            if (offset % reminder_period)
                continue;
            for (size_t port = 0; port < outputs.size(); port++)
                add_item_tag(port, offset, keys().pattern_index, pmt::from_uint64(index));
            if (outputs.size() > 1)
                add_item_tag(1, offset, keys().clip_db, pmt::from_double(DECLIP_MAX_CLIP_DB));
        }
        return count ? count : WORK_DONE;
    }

private:
    const uint64_t d_seed, d_end;
};

clipper::sptr clipper::make(const plan &link, int skip, const std::string &length_tag_key)
{
    return gnuradio::make_block_sptr<clipper_impl>(link, skip, length_tag_key);
}

clipper_source::sptr clipper_source::make(const plan &link, uint64_t seed, uint64_t symbols)
{
    return gnuradio::make_block_sptr<clipper_source_impl>(link, seed, symbols);
}

} // namespace gr::declip
