// SPDX-License-Identifier: GPL-3.0-or-later
// The resampler, outside any flowgraph.
#include "bindings.h"

#include <declip/resampler.h>

namespace
{

// It keeps the GIL, which is what lets Python threads share one.
struct resampler {
    core_handle<declip_resampler> core;
};

// What write(out) gives, for `n` samples of input.
template <typename Write>
complex_array output_of(const resampler &r, size_t n, Write write)
{
    complex_array out(declip_resampler_room(r.core.get(), n));
    out.resize({write(out.mutable_data())});
    return out;
}

} // namespace

void bind_resampler(py::module &module)
{
    py::class_<resampler>(module, "Resampler", "Multiplies a stream's sample rate by `ratio`.")
        .def(py::init([](double ratio) {
                 return resampler{create(declip_resampler_create, declip_resampler_destroy, ratio)};
             }),
             "ratio"_a)
        .def_property_readonly(
            "delay", [](const resampler &r) { return declip_resampler_delay(r.core.get()); },
            "In input samples.")
        .def(
            "push",
            [](resampler &r, const complex_array &samples) {
                return output_of(r, samples.size(), [&](gr_complex *out) {
                    return declip_resampler_execute(r.core.get(), out, samples.data(), samples.size());
                });
            },
            "samples"_a, "Returns the output that these samples complete.")
        .def(
            "flush",
            [](resampler &r) {
                return output_of(r, 0,
                                 [&](gr_complex *out) { return declip_resampler_flush(r.core.get(), out); });
            },
            "Ends the stream, and returns the rest of its output.");
}
