// SPDX-License-Identifier: GPL-3.0-or-later
// A payload to and from code bits: the core's framing around gr-fec's convolutional code.
#pragma once

#include "core_handle.h"

#include <declip/frame.h>
#include <gnuradio/declip/plan.h>
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

namespace gr::declip
{

inline core_handle<declip_frame_format> create_format(const plan &link, int cp_len)
{
    return create(declip_frame_format_create, declip_frame_format_destroy, link.core(), cp_len);
}

class GR_DECLIP_API payload_encoder
{
public:
    payload_encoder();

    //! The bits last until the next call.
    const uint8_t *encode(const declip_frame_header &header, const uint8_t *payload);

private:
    const fec::generic_encoder::sptr d_code;
    std::vector<uint8_t> d_plain, d_coded;
};

class GR_DECLIP_API payload_decoder
{
public:
    payload_decoder(const plan &link, const declip_frame_format *format);

    //! Give it each of a frame's symbols in turn.
    void read_symbol(const declip_frame_header &header, const gr_complex *symbol, const float *variance,
                     size_t index);

    //! False if the CRC fails.
    bool decode(const declip_frame_header &header, std::vector<uint8_t> &payload);

private:
    const declip_frame_format *d_format;
    fec::generic_decoder::sptr d_code;
    std::vector<float> d_scratch;
    std::vector<uint8_t> d_soft, d_plain;
};

//! A message that holds a payload, with the header's counter and clip level and any `more` metadata.
pmt::pmt_t make_pdu(const declip_frame_header &header, const std::vector<uint8_t> &payload,
                    pmt::pmt_t more = pmt::make_dict());

} // namespace gr::declip
