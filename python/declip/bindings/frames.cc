// SPDX-License-Identifier: GPL-3.0-or-later
// The modem's code and interleaver without its waveform, for simulations with a known channel.
#include "bindings.h"

#include "blocks/payload_code.h"

namespace
{

// One object serves one thread.
class frame_code
{
public:
    frame_code(const plan &link, size_t symbols, bool coded)
        : d_plan(link), d_format(create_format(link, 2)), d_decoder(link, d_format.get()), d_header{coded}
    {
        d_header.length = uint16_t(declip_frame_capacity(d_format.get(), symbols, coded));
        checked(declip_frame_check, d_format.get(), &d_header);
        d_symbols = declip_frame_symbols(d_format.get(), &d_header);
    }

    size_t payload_bytes() const { return d_header.length; }
    size_t symbols() const { return d_symbols; }

    array_of<uint16_t> encode(const array_of<uint8_t> &payloads)
    {
        const rows in(payloads, "payloads", d_header.length, row_count(payloads));
        const uint8_t *bits = nullptr;
        return fill_rows<uint16_t>(
            row_count(payloads) * d_symbols, d_plan.options().data_count, [&](uint16_t *out, size_t i) {
                if (i % d_symbols == 0)
                    bits = d_encoder.encode(d_header, in[i / d_symbols]);
                declip_frame_symbol_labels(d_format.get(), &d_header, out, bits, i % d_symbols);
            });
    }

    array_of<uint8_t> decode(const complex_array &symbols, const array_of<float> &variance)
    {
        const rows in(symbols, "symbols", d_plan.fft_len(), row_count(symbols));
        const rows spread(variance, "variance", d_plan.fft_len(), row_count(symbols));
        std::vector<uint8_t> payload;
        return fill_rows<uint8_t>(row_count(symbols) / d_symbols, d_header.length,
                                  [&](uint8_t *out, size_t frame) {
                                      for (size_t i = 0; i < d_symbols; i++)
                                          d_decoder.read_symbol(d_header, in[frame * d_symbols + i],
                                                                spread[frame * d_symbols + i], i);
                                      d_decoder.decode(d_header, payload);
                                      std::copy(payload.begin(), payload.end(), out);
                                  });
    }

private:
    const plan d_plan;
    const core_handle<declip_frame_format> d_format;
    payload_encoder d_encoder;
    payload_decoder d_decoder;
    declip_frame_header d_header;
    size_t d_symbols;
};

} // namespace

void bind_frames(py::module &module)
{
    py::class_<frame_code>(module, "FrameCode")
        .def(py::init<const plan &, size_t, bool>(), "plan"_a, "symbols"_a, "coded"_a = true)
        .def_property_readonly("payload_bytes", &frame_code::payload_bytes)
        .def_property_readonly("symbols", &frame_code::symbols)
        .def("encode", &frame_code::encode, "payloads"_a, "Labels, from a row of bytes for each frame.")
        .def("decode", &frame_code::decode, "symbols"_a, "variance"_a, "Each frame's bytes, right or wrong.");
}
