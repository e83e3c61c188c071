/* SPDX-License-Identifier: GPL-3.0-or-later */
// What the modem's blocks share.
#pragma once

#include "core_handle.h"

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
GR_DECLIP_API declip_mode mode_of_plan(const declip_frame_format *format, int frame_version,
                                       const std::string &code_rate);

//! From a block's parameters, where 0 `threads` means every core.
GR_DECLIP_API declip_receiver_options receiver_options(const std::string &method, int threads,
                                                       double rate_ratio, declip_keeping keeping);

//! The core's status, with no overflows and no hurry.
GR_DECLIP_API receiver_status status_of(const declip_receiver_status &core, int effort);

//! A built-in's name, or "plan".
GR_DECLIP_API const char *constellation_of(const declip_mode &mode);

//! A message that holds a payload, with the header's counter and mode and any `more` metadata.
pmt::pmt_t make_pdu(const declip_packet_header &header, const uint8_t *payload,
                    pmt::pmt_t more = pmt::make_dict());

} // namespace gr::declip
