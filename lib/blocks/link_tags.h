// SPDX-License-Identifier: GPL-3.0-or-later
// Reads the tags that describe the link, and warns once of each kind that it cannot use.
#pragma once

#include "block_log.h"
#include "block_tags.h"

#include <gnuradio/declip/plan.h>

namespace gr::declip
{

//! The link as it was for one symbol. What no tag has given yet is empty.
struct link_state {
    pmt::pmt_t taps;
    const gr_complex *channel; //!< the values in `taps`
    std::optional<float> noise_power;
    std::optional<double> clip_db;
    double peak_db;
    int oversampling;
};

class link_tags
{
public:
    link_tags(gr::block &owner, const plan &link) : d_owner(owner), d_plan(link)
    {
        d_state.peak_db = link.peak_db();
        d_state.oversampling = link.oversampling();
        set_channel(pmt::make_c32vector(link.fft_len(), 1));
    }

    //! The state for each of the next `count` symbols of input 0.
    const std::vector<link_state> &follow(size_t count)
    {
        const uint64_t first = d_owner.nitems_read(0);
        d_owner.detail()->get_tags_in_range(d_tags, 0, first, first + count, d_owner.unique_id());
        d_states.clear();
        auto tag = d_tags.begin();
        for (uint64_t symbol = first; symbol < first + count; symbol++) {
            for (; tag != d_tags.end() && tag->offset <= symbol; ++tag)
                apply(*tag);
            d_states.push_back(d_state);
        }
        return d_states;
    }

    //! Those symbols' tags, in order.
    const std::vector<tag_t> &found() const { return d_tags; }

    //! Such a tag no longer holds once the channel has been divided out.
    static bool tells_of_channel(const tag_t &tag)
    {
        return tag.key == keys().channel || tag.key == keys().noise_power;
    }

private:
    void set_channel(const pmt::pmt_t &taps)
    {
        size_t length;
        d_state.taps = taps;
        d_state.channel = pmt::c32vector_elements(taps, length);
    }

    void apply(const tag_t &tag)
    {
        if (tag.key == keys().channel) {
            if (!pmt::is_c32vector(tag.value) || pmt::length(tag.value) != size_t(d_plan.fft_len()))
                return warn_once(tag, "a complex64 vector of " + std::to_string(d_plan.fft_len()) + " gains");
            set_channel(tag.value);
        } else if (tag.key == keys().noise_power) {
            const double power = number_in(tag.value);
            if (!(power >= 0 && std::isfinite(power)))
                return warn_once(tag, "a number, 0 or more");
            d_state.noise_power = float(power);
        } else if (tag.key == keys().clip_db) {
            if (!declip_check_clip_db(number_in(tag.value), nullptr))
                return warn_once(tag, "a number, -40 or more");
            d_state.clip_db = number_in(tag.value);
        } else if (tag.key == keys().peak_db) {
            const double level = number_in(tag.value);
            if (!declip_check_peak_db(level, nullptr) || (level && !d_plan.peak_db()))
                return warn_once(tag,
                                 d_plan.peak_db() ? "0, or 2 to 100" : "0, since the plan has no peak_db");
            d_state.peak_db = level;
        } else if (tag.key == keys().oversampling) {
            const double factor = number_in(tag.value);
            if (!(factor >= 1 && factor == std::floor(factor) &&
                  std::fmod(d_plan.oversampling(), factor) == 0))
                return warn_once(tag, "an integer that divides the plan's " +
                                          std::to_string(d_plan.oversampling()));
            d_state.oversampling = int(factor);
        }
    }

    void warn_once(const tag_t &tag, const std::string &expected)
    {
        if (std::count(d_warned.begin(), d_warned.end(), tag.key))
            return;
        d_warned.push_back(tag.key);
        const std::string given = pmt::is_uniform_vector(tag.value)
                                      ? "a vector of " + std::to_string(pmt::length(tag.value)) + " values"
                                      : pmt::write_string(tag.value).substr(0, 60);
        warn(d_owner, fmt::format("the tag {} on symbol {} is {}: it must be {}. Such tags are ignored",
                                  pmt::symbol_to_string(tag.key), tag.offset, given, expected));
    }

    gr::block &d_owner;
    const plan d_plan;
    link_state d_state{};
    std::vector<link_state> d_states;
    std::vector<tag_t> d_tags;
    std::vector<pmt::pmt_t> d_warned;
};

} // namespace gr::declip
