// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_code.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>

namespace gr::declip
{
namespace
{

constexpr int constraint_length = 7, inverse_rate = 2;
const std::vector<int> polynomials{109, 79};

int most_plain_bits()
{
    declip_frame_header longest{};
    longest.length = DECLIP_MAX_PAYLOAD;
    return int(declip_frame_plain_bits(&longest));
}

} // namespace

payload_encoder::payload_encoder()
    : d_code(fec::code::cc_encoder::make(most_plain_bits(), constraint_length, inverse_rate, polynomials, 0,
                                         CC_TERMINATED))
{
}

const uint8_t *payload_encoder::encode(const declip_frame_header &header, const uint8_t *payload)
{
    d_plain.resize(declip_frame_plain_bits(&header));
    declip_frame_pack(d_plain.data(), payload, header.length);
    if (!header.is_coded)
        return d_plain.data();
    d_coded.resize(declip_frame_code_bits(&header));
    d_code->set_frame_size(d_plain.size());
    d_code->generic_work(d_plain.data(), d_coded.data());
    return d_coded.data();
}

payload_decoder::payload_decoder(const plan &link, const declip_frame_format *format)
    : d_format(format), d_code(fec::code::cc_decoder::make(most_plain_bits(), constraint_length, inverse_rate,
                                                           polynomials, 0, 0, CC_TERMINATED)),
      d_scratch(link.soft_bits_in_symbol())
{
}

void payload_decoder::read_symbol(const declip_frame_header &header, const gr_complex *symbol,
                                  const float *variance, size_t index)
{
    d_soft.resize(declip_frame_code_bits(&header));
    declip_frame_read_symbol(d_format, &header, d_soft.data(), d_scratch.data(), symbol, variance, index);
}

bool payload_decoder::decode(const declip_frame_header &header, std::vector<uint8_t> &payload)
{
    d_plain.resize(declip_frame_plain_bits(&header));
    if (header.is_coded) {
        d_code->set_frame_size(d_plain.size());
        d_code->generic_work(d_soft.data(), d_plain.data());
    } else {
        std::transform(d_soft.begin(), d_soft.end(), d_plain.begin(), [](uint8_t soft) { return soft >> 7; });
    }
    payload.resize(header.length);
    return declip_frame_unpack(payload.data(), d_plain.data(), header.length);
}

pmt::pmt_t make_pdu(const declip_frame_header &header, const std::vector<uint8_t> &payload, pmt::pmt_t more)
{
    more = pmt::dict_add(more, pmt::mp("counter"), pmt::from_long(header.counter));
    more = pmt::dict_add(more, pmt::mp("clip_db"), pmt::from_double(header.clip_db));
    return pmt::cons(more, pmt::init_u8vector(payload.size(), payload));
}

} // namespace gr::declip
