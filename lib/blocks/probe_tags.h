// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks tell the meters after them: that a setting has changed, or that something is wrong.
#pragma once

#include "block_tags.h"
#include "plan_tags.h"

#include <atomic>
#include <map>
#include <mutex>

namespace gr::declip
{

class probe_tags
{
public:
    //! `name` is that of the probe's window in Companion. A plan is compared with the sender's.
    explicit probe_tags(std::string name, std::optional<plan> link = {})
        : d_name(std::move(name)), d_plan(std::move(link))
    {
    }

    //! Call it at the start of every work(), with the tags of input 0. Returns the item from which to count
    //! afresh, if there is one.
    std::optional<int> follow(gr::block &probe, const std::vector<tag_t> &found)
    {
        const std::lock_guard guard(d_mutex);
        const uint64_t first = probe.nitems_read(0);
        if (!first)
            d_first_warning = check_inputs(probe, d_plan ? &*d_plan : nullptr, d_name.c_str());
        std::optional<int> fresh;
        for (const tag_t &tag : found) {
            if ((is_new_level(tag) || tag.key == keys().restart) && restarts_on_change)
                fresh = int(tag.offset - first);
            if (tag.key == keys().warning && tag.offset && pmt::is_symbol(tag.value))
                d_later_warnings[pmt::write_string(tag.srcid)] = pmt::symbol_to_string(tag.value);
        }
        return fresh;
    }

    //! For any thread: one sentence about a fault in the wiring, the plans or the symbols, or nothing.
    std::string warning() const
    {
        const std::lock_guard guard(d_mutex);
        for (const auto &[sender, sentence] : d_later_warnings)
            if (d_first_warning.empty() && !sentence.empty())
                return sentence;
        return d_first_warning;
    }

    std::atomic<bool> restarts_on_change{false};

private:
    // A sender at the far end of a radio link can say that its level changed in no other way.
    bool is_new_level(const tag_t &tag)
    {
        const double level = d_plan && tag.key == keys().clip_db ? number_in(tag.value) : NAN;
        return level < DECLIP_MAX_CLIP_DB && std::exchange(d_clip_db, level).value_or(level) != level;
    }

    const std::string d_name;
    const std::optional<plan> d_plan;
    std::optional<double> d_clip_db;
    std::string d_first_warning;
    std::map<std::string, std::string> d_later_warnings; //!< by the block that gave them
    mutable std::mutex d_mutex;
};

} // namespace gr::declip
