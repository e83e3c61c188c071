// SPDX-License-Identifier: GPL-3.0-or-later
#include "frames.h"

#include <declip/constellation.h>

namespace gr::declip
{

declip_mode mode_of_plan(const declip_frame_format *format, int frame_version, const std::string &code_rate)
{
    const declip_code_rate rate = parse_code_rate(code_rate);
    const declip_packet_header shortest{declip_mode_of_plan(format, 1, rate), false, 1};
    if (!frame_version)
        frame_version = declip_packet_check(format, &shortest, nullptr) ? 1 : DECLIP_LATEST_FRAME_VERSION;
    return declip_mode_of_plan(format, frame_version, rate);
}

declip_receiver_options receiver_options(const std::string &method, int threads, double rate_ratio,
                                         declip_keeping keeping)
{
    require_range("threads", threads, 0, DECLIP_MAX_WORKERS);
    require_range("rate_ratio", rate_ratio, 1.0 / DECLIP_MAX_RATE_RATIO, DECLIP_MAX_RATE_RATIO);
    return {parse_method(method), threads ? threads : DECLIP_EVERY_CORE, rate_ratio, keeping};
}

const char *constellation_of(const declip_mode &mode)
{
    return mode.constellation == DECLIP_PLAN_CONSTELLATION
               ? "plan"
               : declip_constellation_name(mode.constellation - 1);
}

pmt::pmt_t make_pdu(const declip_packet_header &header, const uint8_t *payload, pmt::pmt_t more)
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
