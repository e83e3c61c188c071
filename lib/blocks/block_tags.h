// SPDX-License-Identifier: GPL-3.0-or-later
// The tags that the blocks share, and how their helpers read and write them.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/declip/tags.h>

#include <cmath>
#include <optional>

namespace gr::declip
{

//! The names in tags.h, interned.
struct tag_keys {
    pmt::pmt_t channel = pmt::intern(tags::channel), noise_power = pmt::intern(tags::noise_power),
               clip_db = pmt::intern(tags::clip_db), peak_db = pmt::intern(tags::peak_db),
               oversampling = pmt::intern(tags::oversampling), plan = pmt::intern(tags::plan),
               pattern_index = pmt::intern(tags::pattern_index), header = pmt::intern(tags::header),
               warning = pmt::intern(tags::plan_warning), restart = pmt::intern(tags::restart),
               side_information = pmt::intern(tags::side_information);
};

inline const tag_keys &keys()
{
    static const tag_keys interned;
    return interned;
}

//! NaN unless the value is a real number of any type.
inline double number_in(const pmt::pmt_t &value)
{
    if (pmt::is_uint64(value))
        return double(pmt::to_uint64(value));
    return pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value) : NAN;
}

//! The tags of this key on the very first item of an input.
inline std::vector<tag_t> first_tags(const gr::block &block, int port, const pmt::pmt_t &key)
{
    std::vector<tag_t> found;
    block.detail()->get_tags_in_range(found, port, 0, 1, key, block.unique_id());
    return found;
}

inline void tag_output(const gr::block &block, int port, uint64_t offset, const pmt::pmt_t &key,
                       const pmt::pmt_t &value, const std::string &source)
{
    tag_t tag;
    tag.offset = offset;
    tag.key = key;
    tag.value = value;
    tag.srcid = pmt::intern(source);
    block.detail()->add_item_tag(port, tag);
}

inline void tag_outputs(const gr::block &block, uint64_t offset, const pmt::pmt_t &key,
                        const pmt::pmt_t &value, const std::string &source)
{
    for (int port = 0; port < block.detail()->noutputs(); port++)
        tag_output(block, port, offset, key, value, source);
}

//! Makes the meters downstream start counting afresh at `offset`.
inline void tag_restart(const gr::block &block, uint64_t offset)
{
    tag_outputs(block, offset, keys().restart, pmt::PMT_T, block.name());
}

//! Tags the first item that a block makes under new settings.
template <typename... Settings>
class restart_marker
{
public:
    //! Call it in work(), with the settings that hold from the output's item at `offset` on.
    void update(gr::block &block, uint64_t offset, const Settings &...settings)
    {
        if (d_settings && *d_settings != std::tie(settings...))
            tag_restart(block, offset);
        d_settings.emplace(settings...);
    }

private:
    std::optional<std::tuple<Settings...>> d_settings;
};

} // namespace gr::declip
