// SPDX-License-Identifier: GPL-3.0-or-later
// The core's filters that take a stream chunk by chunk, outside any flowgraph.
#include "bindings.h"

#include "blocks/limiter_core.h"

#include <declip/analytic.h>
#include <declip/audio.h>
#include <declip/resampler.h>

namespace
{

struct sample_stream {
    virtual ~sample_stream() = default;
    virtual py::array push(const py::object &given) = 0;
    virtual py::array flush() = 0;
};

//! `room` is the most that so many samples can give. Python threads may share one.
template <typename Core, typename In, typename Out, auto room, auto execute, auto finish>
struct core_stream : sample_stream {
    explicit core_stream(core_handle<Core> made) : core(std::move(made)) {}

    py::array push(const py::object &given) override
    {
        const array_of<In> samples(given);
        require_vector(samples);
        const size_t n = samples.size();
        return output_for(n, [&](Out *out) { return execute(core.get(), out, samples.data(), n); });
    }

    py::array flush() override
    {
        return output_for(0, [&](Out *out) { return finish(core.get(), out); });
    }

    template <typename Write>
    py::array output_for(size_t n, Write write)
    {
        array_of<Out> out(room(core.get(), n));
        Out *values = out.mutable_data();
        {
            py::gil_scoped_release unlocked;
            const std::lock_guard guard(mutex);
            n = write(values);
        }
        out.resize({n});
        return out;
    }

    const core_handle<Core> core;
    std::mutex mutex;
};

template <size_t held>
size_t room_beside(const void *, size_t n)
{
    return n + held;
}

using resampler = core_stream<declip_resampler, gr_complex, gr_complex, declip_resampler_room,
                              declip_resampler_execute, declip_resampler_flush>;
using analytic_signal = core_stream<declip_analytic, float, gr_complex, room_beside<DECLIP_ANALYTIC_HELD>,
                                    declip_analytic_execute, declip_analytic_flush>;
using upconverter = core_stream<declip_upconverter, gr_complex, float, declip_upconverter_room,
                                declip_upconverter_execute, declip_upconverter_flush>;
using downconverter = core_stream<declip_downconverter, float, gr_complex, declip_downconverter_room,
                                  declip_downconverter_execute, declip_downconverter_flush>;
using stream_limiter = core_stream<declip_limiter, gr_complex, gr_complex, room_beside<DECLIP_LIMITER_HELD>,
                                   declip_limiter_execute, declip_limiter_flush>;

band_edges edges_of(const declip_band *bands, size_t count)
{
    band_edges edges;
    for (size_t i = 0; i < count; i++)
        edges.emplace_back(bands[i].low, bands[i].high);
    return edges;
}

band_edges occupied_bands(const std::vector<double> &spectrum)
{
    declip_band bands[DECLIP_MAX_BANDS];
    return edges_of(bands, declip_occupied_bands(bands, spectrum.data(), spectrum.size()));
}

void bind_limiter(py::module &module)
{
    bound_class<declip_limiter_status>(module, "LimiterStatus")
        .attribute("evm_db", &declip_limiter_status::evm_db, "After the best single gain.")
        .attribute("gain_db", &declip_limiter_status::gain_db, "The output's energy over the input's.")
        .attribute("samples", &declip_limiter_status::samples)
        .attribute("peak", &declip_limiter_status::peak, "The limit on the amplitude now.")
        .attribute("papr_db", &declip_limiter_status::papr_db, "That limit over the output's mean power.")
        .attribute("bands", [](const declip_limiter_status &s) { return edges_of(s.bands, s.band_count); });

    bound_class<stream_limiter, sample_stream>(module, "PeakLimiter", "Limits the peaks of a stream.")
        .method(
            "status",
            +[](stream_limiter &self) {
                const std::lock_guard guard(self.mutex);
                return declip_limiter_read(self.core.get());
            })
        .def(py::init([](double papr_db, double peak, double max_evm_db, const band_edges &bands) {
                 return new stream_limiter(create_limiter({papr_db, peak, max_evm_db}, bands));
             }),
             "papr_db"_a = 0.0, "peak"_a = 0.0, "max_evm_db"_a = 0.0, "bands"_a = band_edges());
    module.def("occupied_bands", &occupied_bands, "spectrum"_a);
}

template <typename Converter, auto make, auto destroy>
void bind_converter(py::module &module, const char *name, const char *doc)
{
    py::class_<Converter, sample_stream>(module, name, doc)
        .def(py::init([](double sample_rate, double centre_hz, double audio_rate) {
                 return new Converter(create(make, destroy, sample_rate, centre_hz, audio_rate));
             }),
             "sample_rate"_a, "centre_hz"_a, "audio_rate"_a);
}

} // namespace

void bind_streams(py::module &module)
{
    bound_class<sample_stream>(module, "Stream")
        .method("push", &sample_stream::push, "samples"_a, "Returns the output that these samples complete.")
        .method("flush", &sample_stream::flush, "Ends the stream, and returns the rest of its output.");
    bound_class<resampler, sample_stream>(module, "Resampler",
                                          "Multiplies a stream's sample rate by `ratio`.")
        .attribute(
            "delay", [](const resampler &r) { return declip_resampler_delay(r.core.get()); },
            "In input samples.")
        .def(py::init([](double ratio) {
                 return new resampler(create(declip_resampler_create, declip_resampler_destroy, ratio));
             }),
             "ratio"_a);
    py::class_<analytic_signal, sample_stream>(module, "AnalyticSignal", "Of a real stream.")
        .def(py::init(
            [] { return new analytic_signal(create(declip_analytic_create, declip_analytic_destroy)); }));
    bind_converter<upconverter, declip_upconverter_create, declip_upconverter_destroy>(
        module, "Upconverter", "From baseband to real audio.");
    bind_converter<downconverter, declip_downconverter_create, declip_downconverter_destroy>(
        module, "Downconverter", "From real audio to baseband.");
    bind_limiter(module);
}
