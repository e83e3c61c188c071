// SPDX-License-Identifier: GPL-3.0-or-later
#include "probe_tags.h"

#include "link_tags.h"
#include "plan_tags.h"
#include "ports.h"

namespace gr::declip
{

void tag_restart(gr::block &block, uint64_t offset)
{
    tag_outputs(block, offset, keys().restart, pmt::PMT_T, block.name());
}

// A sender at the far end of a radio link can say that its level changed in no other way.
bool probe_tags::is_new_level(const tag_t &tag)
{
    const double level = number_in(tag.value);
    if (!d_plan || tag.key != keys().clip_db || !(level < DECLIP_MAX_CLIP_DB))
        return false;
    return std::exchange(d_clip_db, level).value_or(level) != level;
}

std::optional<int> probe_tags::follow(gr::block &probe, const logger_ptr &logger, int count)
{
    const uint64_t first = probe.nitems_read(0);
    if (!first)
        d_first_warning = check_inputs(probe, logger, d_plan ? &*d_plan : nullptr, d_name);
    probe.detail()->get_tags_in_range(d_tags, 0, first, first + count, probe.unique_id());
    std::optional<int> fresh;
    for (const tag_t &tag : d_tags) {
        if ((is_new_level(tag) || tag.key == keys().restart) && restarts_on_change)
            fresh = int(tag.offset - first);
        if (tag.key == keys().warning && tag.offset && pmt::is_symbol(tag.value))
            d_later_warnings[pmt::write_string(tag.srcid)] = pmt::symbol_to_string(tag.value);
    }
    return fresh;
}

std::string probe_tags::warning() const
{
    for (const auto &[sender, sentence] : d_later_warnings)
        if (d_first_warning.empty() && !sentence.empty())
            return sentence;
    return d_first_warning;
}

} // namespace gr::declip
