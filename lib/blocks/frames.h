/* SPDX-License-Identifier: GPL-3.0-or-later */
// What the modem's blocks share.
#pragma once

#include "core_handle.h"

#include <declip/constellation.h>
#include <declip/modem.h>
#include <declip/resampler.h>
#include <gnuradio/declip/plan.h>
#include <gnuradio/declip/receiver.h>
#include <pmt/pmt.h>

namespace gr::declip
{

inline core_handle<declip_frame_format> create_format(const plan &link, int cp_len)
{
    return create(declip_frame_format_create, declip_frame_format_destroy, link.core(), cp_len);
}

inline declip_code_rate parse_code_rate(const std::string &name)
{
    declip_code_rate rate;
    checked(declip_code_rate_parse, &rate, name.c_str());
    return rate;
}

//! A `frame_version` of 0 is the oldest that has the plan's levels and this rate.
inline declip_mode mode_of_plan(const declip_frame_format *format, int frame_version,
                                const std::string &code_rate)
{
    const declip_code_rate rate = parse_code_rate(code_rate);
    const declip_packet_header shortest{declip_mode_of_plan(format, 1, rate), false, 1};
    if (!frame_version)
        frame_version = declip_packet_check(format, &shortest, nullptr) ? 1 : DECLIP_LATEST_FRAME_VERSION;
    return declip_mode_of_plan(format, frame_version, rate);
}

//! From a block's parameters, where 0 `threads` means every core.
inline declip_receiver_options receiver_options(const std::string &method, int threads, double rate_ratio,
                                                declip_keeping keeping)
{
    require_range("threads", threads, 0, DECLIP_MAX_WORKERS);
    require_range("rate_ratio", rate_ratio, 1.0 / DECLIP_MAX_RATE_RATIO, DECLIP_MAX_RATE_RATIO);
    return {parse_method(method), threads ? threads : DECLIP_EVERY_CORE, rate_ratio, keeping};
}

//! The core's status, with no overflows and no hurry.
GR_DECLIP_API receiver_status status_of(const declip_receiver_status &core, int effort);

//! A built-in's name, or "plan".
inline const char *constellation_of(const declip_mode &mode)
{
    return mode.constellation == DECLIP_PLAN_CONSTELLATION
               ? "plan"
               : declip_constellation_name(mode.constellation - 1);
}

//! A message that holds a payload, with the header's counter and mode and any `more` metadata.
inline pmt::pmt_t make_pdu(const declip_packet_header &header, const uint8_t *payload,
                           pmt::pmt_t more = pmt::make_dict())
{
    // Interning takes a lock, and each key is new to the dictionary, so neither is looked up for each frame.
    static const pmt::pmt_t counter = pmt::mp("counter"), clip_db = pmt::mp("clip_db"),
                            peak_db = pmt::mp("peak_db"), frame_version = pmt::mp("frame_version"),
                            constellation = pmt::mp("constellation"), code_rate = pmt::mp("code_rate");
    const declip_mode &mode = header.mode;
    more = pmt::acons(counter, pmt::from_long(header.counter), more);
    more = pmt::acons(frame_version, pmt::from_long(mode.frame_version), more);
    more = pmt::acons(constellation, pmt::mp(constellation_of(mode)), more);
    more = pmt::acons(code_rate, pmt::mp(declip_code_rate_name(mode.code_rate)), more);
    more = pmt::acons(clip_db, pmt::from_double(mode.clip_db), more);
    more = pmt::acons(peak_db, pmt::from_double(mode.peak_db), more);
    return pmt::cons(more, pmt::init_u8vector(header.length, payload));
}

} // namespace gr::declip
