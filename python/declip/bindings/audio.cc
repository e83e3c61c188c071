// SPDX-License-Identifier: GPL-3.0-or-later
// The audio profiles, and the converters between baseband and audio.
#include "bindings.h"

#include <declip/audio.h>

#include <mutex>

namespace
{

// Either direction, by its C functions.
template <typename Core, typename In, typename Out, auto make, auto destroy, auto room, auto execute,
          auto finish>
class audio_converter
{
public:
    audio_converter(double sample_rate, double centre_hz, double audio_rate)
        : d_core(create(make, destroy, sample_rate, centre_hz, audio_rate))
    {
    }

    array_of<Out> push(const array_of<In> &samples)
    {
        if (samples.ndim() != 1)
            throw py::value_error("samples must be an array of one dimension");
        const size_t n = samples.size();
        return output_for(n, [&](Out *out) { return execute(d_core.get(), out, samples.data(), n); });
    }

    array_of<Out> flush()
    {
        return output_for(0, [&](Out *out) { return finish(d_core.get(), out); });
    }

    static void bind(py::module &module, const char *name, const char *doc)
    {
        py::class_<audio_converter>(module, name, doc)
            .def(py::init<double, double, double>(), "sample_rate"_a, "centre_hz"_a, "audio_rate"_a)
            .def("push", &audio_converter::push, "samples"_a,
                 "Returns the output that these samples complete.")
            .def("flush", &audio_converter::flush, "Ends the stream, and returns the rest of its output.");
    }

private:
    template <typename Write>
    array_of<Out> output_for(size_t n, Write write)
    {
        array_of<Out> out(room(d_core.get(), n));
        Out *values = out.mutable_data();
        size_t written;
        {
            py::gil_scoped_release unlocked;
            const std::lock_guard guard(d_mutex);
            written = write(values);
        }
        out.resize({written});
        return out;
    }

    const core_handle<Core> d_core;
    std::mutex d_mutex;
};

using upconverter = audio_converter<declip_upconverter, gr_complex, float, declip_upconverter_create,
                                    declip_upconverter_destroy, declip_upconverter_room,
                                    declip_upconverter_execute, declip_upconverter_flush>;
using downconverter = audio_converter<declip_downconverter, float, gr_complex, declip_downconverter_create,
                                      declip_downconverter_destroy, declip_downconverter_room,
                                      declip_downconverter_execute, declip_downconverter_flush>;

} // namespace

void bind_audio(py::module &module)
{
    const auto from_table = py::return_value_policy::reference;
    py::class_<declip_audio_profile>(module, "AudioProfile",
                                     "A row of the table of profiles for a sound card.")
        .def_static("at", declip_audio_profile_at, "index"_a, from_table, "None past the last.")
        .def_static(
            "of", [](const plan &link, int cp_len) { return declip_audio_profile_of(link.core(), cp_len); },
            "plan"_a, "cp_len"_a, from_table, "The one with these carriers and this prefix, or None.")
        .def_readonly("name", &declip_audio_profile::name)
        .def_readonly("sample_rate", &declip_audio_profile::sample_rate, "The modem's own.")
        .def_readonly("centre_hz", &declip_audio_profile::centre_hz)
        .def_readonly("width_hz", &declip_audio_profile::width_hz, "It holds 99% of the power.")
        .def_readonly("fft_len", &declip_audio_profile::fft_len)
        .def_readonly("cp_len", &declip_audio_profile::cp_len)
        .def_readonly("carriers", &declip_audio_profile::carriers)
        .def_readonly("constellation", &declip_audio_profile::constellation)
        .def_readonly("code_rate", &declip_audio_profile::code_rate)
        .def_readonly("symbols", &declip_audio_profile::symbols, "In a frame.");
    upconverter::bind(module, "Upconverter", "From baseband to real audio.");
    downconverter::bind(module, "Downconverter", "From real audio to baseband.");
}
