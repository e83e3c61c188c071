// SPDX-License-Identifier: GPL-3.0-or-later
// The amplifier: its block, the same on arrays, and its fits to recordings.
#include "bindings.h"

#include "blocks/amplifier_core.h"

#include <gnuradio/declip/amplifier.h>

namespace
{

using complex_vector = std::vector<gr_complex>;

py::object amplify(const complex_array &samples, double drive_db, double smoothness,
                   const complex_vector &curve, const complex_vector &taps, int oversampling, bool wide)
{
    if (samples.ndim() != 1)
        throw py::value_error(
            py::str("samples has shape {}: it must be one vector").format(samples.attr("shape")));
    const amplifier_core core(smoothness, curve, taps, oversampling);
    const float drive = drive_of(drive_db);
    const size_t count = samples.size() + core.delay, factor = wide ? oversampling : 1;
    complex_vector padded(samples.data(), samples.data() + samples.size()), narrow(wide ? count : 0);
    padded.resize(count);
    complex_array result(count * factor);
    gr_complex *out = result.mutable_data();
    {
        py::gil_scoped_release unlocked;
        declip_amplifier_stream_execute(core.stream.get(), wide ? narrow.data() : out, wide ? out : nullptr,
                                        padded.data(), drive, count);
    }
    return result[py::slice(core.delay * factor, count * factor, 1)];
}

void require_equal_lengths(const complex_array &input, const complex_array &output)
{
    if (input.size() != output.size())
        throw py::value_error(
            py::str("the amplifier's input has {} samples and its output {}: they must be aligned")
                .format(input.size(), output.size()));
}

complex_vector fit_curve(const complex_array &input, const complex_array &output, size_t points)
{
    require_equal_lengths(input, output);
    complex_vector curve(std::min<size_t>(points, DECLIP_MAX_CURVE_POINTS));
    checked(declip_amplifier_fit_curve, curve.data(), points, input.data(), output.data(),
            size_t(input.size()));
    return curve;
}

py::tuple fit_model(const complex_array &input, const complex_array &output, size_t points, size_t tap_count)
{
    require_equal_lengths(input, output);
    complex_vector curve(std::min<size_t>(points, DECLIP_MAX_CURVE_POINTS)),
        taps(std::min<size_t>(tap_count, DECLIP_MAX_AMPLIFIER_TAPS));
    declip_amplifier_model model{curve.data(), taps.data(), points, tap_count, 0};
    checked(declip_amplifier_fit, &model, input.data(), output.data(), size_t(input.size()));
    return py::make_tuple(curve, taps, model.error_db);
}

} // namespace

void bind_amplifier(py::module &module)
{
    bind_block<amplifier, gr::block>(module, "amplifier",
                                     "A power amplifier: Rapp's model, or a measured curve and filter.")
        .def(py::init(&amplifier::make), "drive_db"_a = 0.0, "smoothness"_a = 2.0,
             "curve"_a = complex_vector(), "taps"_a = complex_vector(), "oversampling"_a = 1)
        .def("set_drive_db", &amplifier::set_drive_db, "drive_db"_a);
    module.def("amplify", &amplify, "samples"_a, "drive_db"_a = 0.0, "smoothness"_a = 2.0,
               "curve"_a = complex_vector(), "taps"_a = complex_vector(), "oversampling"_a = 4,
               "wide"_a = false,
               "What the Power Amplifier block gives: its first output, or if `wide` its second.");
    module.def("fit_amplifier", &fit_curve, "input"_a, "output"_a, "points"_a = 33,
               "An Amplifier block's curve, from aligned recordings of a real one's input and output.");
    module.def("fit_amplifier_model", &fit_model, "input"_a, "output"_a, "points"_a, "taps"_a);
}
