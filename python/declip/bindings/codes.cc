// SPDX-License-Identifier: GPL-3.0-or-later
// The modem's codes without its waveform, for simulations with a known channel.
#include "bindings.h"

#include "blocks/frames.h"

namespace
{

// The code and the interleaver of version 1. One object serves one thread.
class frame_code
{
public:
    frame_code(const plan &link, size_t symbols)
        : d_plan(link), d_format(create_format(link, 2)),
          d_decoder(create(declip_frame_decoder_create, declip_frame_decoder_destroy, d_format.get())),
          d_header{true}
    {
        d_header.length = uint16_t(declip_frame_capacity(d_format.get(), symbols, true));
        checked(declip_frame_check, d_format.get(), &d_header);
        d_symbols = declip_frame_symbols(d_format.get(), &d_header);
    }

    size_t payload_bytes() const { return d_header.length; }

    array_of<uint16_t> encode(const array_of<uint8_t> &payloads)
    {
        const rows in(payloads, "payloads", d_header.length, row_count(payloads));
        std::vector<uint8_t> bits(declip_frame_code_bits(&d_header));
        return fill_rows<uint16_t>(
            row_count(payloads) * d_symbols, d_plan.options().data_count, [&](uint16_t *out, size_t i) {
                if (i % d_symbols == 0)
                    declip_frame_encode(bits.data(), &d_header, in[i / d_symbols]);
                declip_frame_symbol_labels(d_format.get(), &d_header, out, bits.data(), i % d_symbols);
            });
    }

    array_of<uint8_t> decode(const complex_array &symbols, const array_of<float> &variance)
    {
        const rows in(symbols, "symbols", d_plan.fft_len(), row_count(symbols));
        const rows spread(variance, "variance", d_plan.fft_len(), row_count(symbols));
        const declip_packet_header header{
            {1, DECLIP_PLAN_CONSTELLATION, DECLIP_RATE_3_4}, false, d_header.length};
        return fill_rows<uint8_t>(row_count(symbols) / d_symbols, d_header.length,
                                  [&](uint8_t *out, size_t frame) {
                                      declip_frame_decoder_start(d_decoder.get(), &header);
                                      for (size_t i = frame * d_symbols; i < (frame + 1) * d_symbols; i++)
                                          declip_frame_decoder_add(d_decoder.get(), in[i], spread[i]);
                                      declip_frame_decoder_finish(d_decoder.get(), out);
                                  });
    }

private:
    const plan d_plan;
    const core_handle<declip_frame_format> d_format;
    const core_handle<declip_frame_decoder> d_decoder;
    declip_frame_header d_header;
    size_t d_symbols;
};

class ldpc_code
{
public:
    ldpc_code(const std::string &rate, size_t message_bits)
        : d_message_bits(message_bits),
          d_core(create(declip_code_create, declip_code_destroy, parse_code_rate(rate), message_bits))
    {
    }

    size_t message_bits() const { return d_message_bits; }
    size_t length() const { return declip_code_length(d_core.get()); }

    array_of<uint8_t> encode(const array_of<uint8_t> &messages)
    {
        const rows in(messages, "messages", d_message_bits, row_count(messages));
        return fill_rows<uint8_t>(row_count(messages), length(), [&](uint8_t *out, size_t i) {
            const std::lock_guard guard(d_mutex);
            declip_code_encode(d_core.get(), out, in[i]);
        });
    }

    array_of<float> decode(const array_of<float> &ratios, int iterations)
    {
        const rows in(ratios, "ratios", length(), row_count(ratios));
        return fill_rows<float>(row_count(ratios), length(), [&](float *out, size_t i) {
            const std::lock_guard guard(d_mutex);
            declip_code_decode(d_core.get(), out, in[i], iterations);
        });
    }

private:
    const size_t d_message_bits;
    const core_handle<declip_code> d_core;
    std::mutex d_mutex;
};

} // namespace

void bind_codes(py::module &module)
{
    bound_class<frame_code>(module, "FrameCode")
        .attribute("payload_bytes", &frame_code::payload_bytes)
        .method("encode", &frame_code::encode, "payloads"_a, "Labels, from a row of bytes for each frame.")
        .method("decode", &frame_code::decode, "symbols"_a, "variance"_a,
                "Each frame's bytes, right or wrong.")
        .def(py::init<const plan &, size_t>(), "plan"_a, "symbols"_a);

    bound_class<ldpc_code>(module, "LdpcCode", "One of the modem's codes, for messages of one length.")
        .attribute("message_bits", &ldpc_code::message_bits)
        .attribute("length", &ldpc_code::length, "A codeword's bits: the message, then the parity.")
        .method("encode", &ldpc_code::encode, "messages"_a, "A row of bits for each row of message bits.")
        .method("decode", &ldpc_code::decode, "ratios"_a, "iterations"_a = 50,
                "From rows of log(P(0) / P(1)) to the same after decoding.")
        .def(py::init<const std::string &, size_t>(), "rate"_a, "message_bits"_a);
}
