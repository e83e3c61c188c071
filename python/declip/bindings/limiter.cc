// SPDX-License-Identifier: GPL-3.0-or-later
// The Peak Limiter, as a block and outside any flowgraph.
#include "bindings.h"

#include "blocks/limiter_core.h"

#include <gnuradio/declip/peak_limiter.h>

namespace
{

// It keeps the GIL, which is what lets Python threads share one.
struct stream_limiter {
    core_handle<declip_limiter> core;

    complex_array push(const complex_array &samples)
    {
        complex_array out(samples.size() + DECLIP_LIMITER_HELD);
        out.resize({declip_limiter_execute(core.get(), out.mutable_data(), samples.data(), samples.size())});
        return out;
    }

    complex_array flush()
    {
        complex_array out(DECLIP_LIMITER_HELD);
        out.resize({declip_limiter_flush(core.get(), out.mutable_data())});
        return out;
    }
};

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

} // namespace

void bind_limiter(py::module &module)
{
    const py::call_guard<py::gil_scoped_release> unlocked;

    py::class_<declip_limiter_status>(module, "LimiterStatus")
        .def_readonly("evm_db", &declip_limiter_status::evm_db, "After the best single gain.")
        .def_readonly("gain_db", &declip_limiter_status::gain_db, "The output's energy over the input's.")
        .def_readonly("samples", &declip_limiter_status::samples)
        .def_readonly("peak", &declip_limiter_status::peak, "The limit on the amplitude now.")
        .def_readonly("papr_db", &declip_limiter_status::papr_db, "That limit over the output's mean power.")
        .def_property_readonly(
            "bands", [](const declip_limiter_status &s) { return edges_of(s.bands, s.band_count); });

    py::class_<stream_limiter>(module, "PeakLimiter", "Limits the peaks of a stream, chunk by chunk.")
        .def(py::init([](double papr_db, double peak, double max_evm_db, const band_edges &bands) {
                 return stream_limiter{create_limiter({papr_db, peak, max_evm_db}, bands)};
             }),
             "papr_db"_a = 0.0, "peak"_a = 0.0, "max_evm_db"_a = 0.0, "bands"_a = band_edges())
        .def("push", &stream_limiter::push, "samples"_a, "Returns the output that these samples complete.")
        .def("flush", &stream_limiter::flush, "Returns the rest of the output.")
        .def("status", [](const stream_limiter &l) { return declip_limiter_read(l.core.get()); });
    module.def("occupied_bands", &occupied_bands, "spectrum"_a);

    bind_block<peak_limiter, gr::block>(module, "peak_limiter",
                                        "Holds the true peak of any stream to a limit.")
        .def(py::init(&peak_limiter::make), "papr_db"_a = 7.0, "peak"_a = 0.0, "max_evm_db"_a = 0.0,
             "bands"_a = band_edges(), "length_tag"_a = "packet_len")
        .def("set_papr_db", &peak_limiter::set_papr_db, "papr_db"_a, unlocked)
        .def("set_peak", &peak_limiter::set_peak, "peak"_a, unlocked)
        .def("set_max_evm_db", &peak_limiter::set_max_evm_db, "max_evm_db"_a, unlocked)
        .def("status", &peak_limiter::status, unlocked)
        .def(
            "evm_db", [](const peak_limiter &block) { return block.status().evm_db; }, unlocked);
}
