// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"

#include <cmath>

namespace gr::declip
{

const tag_keys &keys()
{
    static const tag_keys interned;
    return interned;
}

double number_in(const pmt::pmt_t &value)
{
    if (pmt::is_uint64(value))
        return double(pmt::to_uint64(value));
    return pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value) : NAN;
}

link_tags::link_tags(const plan &link, logger_ptr logger) : d_plan(link), d_logger(std::move(logger))
{
    d_state.peak_db = link.peak_db();
    d_state.oversampling = link.oversampling();
    tag_t flat;
    flat.key = keys().channel;
    flat.value = pmt::make_c32vector(link.fft_len(), 1);
    apply(flat);
}

const std::vector<link_state> &link_tags::follow(const std::vector<tag_t> &found, uint64_t first,
                                                 size_t count)
{
    d_states.clear();
    auto tag = found.begin();
    for (uint64_t symbol = first; symbol < first + count; symbol++) {
        for (; tag != found.end() && tag->offset <= symbol; ++tag)
            apply(*tag);
        d_states.push_back(d_state);
    }
    return d_states;
}

void link_tags::apply(const tag_t &tag)
{
    if (tag.key == keys().channel) {
        size_t length = pmt::is_c32vector(tag.value) ? pmt::length(tag.value) : 0;
        if (length != size_t(d_plan.fft_len()))
            return warn_once(tag, "a complex64 vector of " + std::to_string(d_plan.fft_len()) + " gains");
        d_state.taps = tag.value;
        d_state.channel = pmt::c32vector_elements(tag.value, length);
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
            return warn_once(tag, d_plan.peak_db() ? "0, or 2 to 100" : "0, since the plan has no peak_db");
        d_state.peak_db = level;
    } else if (tag.key == keys().oversampling) {
        const double factor = number_in(tag.value);
        if (!(factor >= 1 && factor == std::floor(factor) && std::fmod(d_plan.oversampling(), factor) == 0))
            return warn_once(tag,
                             "an integer that divides the plan's " + std::to_string(d_plan.oversampling()));
        d_state.oversampling = int(factor);
    }
}

void link_tags::warn_once(const tag_t &tag, const std::string &expected)
{
    if (!d_warned.insert(tag.key).second)
        return;
    const std::string found = pmt::is_uniform_vector(tag.value)
                                  ? "a vector of " + std::to_string(pmt::length(tag.value)) + " values"
                                  : pmt::write_string(tag.value).substr(0, 60);
    d_logger->warn("the tag {} on symbol {} is {}: it must be {}. Such tags are ignored",
                   pmt::symbol_to_string(tag.key), tag.offset, found, expected);
}

} // namespace gr::declip
