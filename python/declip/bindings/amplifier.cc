// SPDX-License-Identifier: GPL-3.0-or-later
// The amplifier and the pre-distorter on arrays, and the fits.
#include "bindings.h"

#include "blocks/amplifier_core.h"
#include "blocks/frames.h"

#include <declip/amplifier_survey.h>
#include <declip/transmitter.h>

namespace
{

using complex_vector = std::vector<gr_complex>;

struct amplifier_model : declip_amplifier_summary {
    // cppcheck-suppress uninitDerivedMemberVar ; it misses that the base is copied whole
    amplifier_model(shared_amplifier made)
        : declip_amplifier_summary(declip_amplifier_summarise(made.get())), core(made)
    {
    }

    static amplifier_model from_text(const std::string &text)
    {
        return create_amplifier(declip_amplifier_create_from_text, text.data(), text.size());
    }

    std::string text() const
    {
        return std::unique_ptr<char, void (*)(void *)>(checked(declip_amplifier_text, core.get()), free)
            .get();
    }

    shared_amplifier core;
};

py::object amplify(const complex_array &samples, double drive_db, double smoothness,
                   const complex_vector &curve, const complex_vector &taps, int oversampling, bool wide,
                   const std::optional<amplifier_model> &model)
{
    require_vector(samples);
    const amplifier_core core(model ? model->core : amplifier_of(smoothness, curve), taps, oversampling);
    const float drive = drive_of(drive_db);
    const size_t count = samples.size() + core.delay, factor = wide ? oversampling : 1;
    complex_vector padded(samples.data(), samples.data() + samples.size());
    padded.resize(count);
    complex_array result(count * factor);
    gr_complex *out = result.mutable_data();
    {
        py::gil_scoped_release unlocked;
        declip_amplifier_stream_execute(core.stream.get(), wide ? nullptr : out, wide ? out : nullptr,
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

py::tuple model_from_recordings(const complex_array &input, const complex_array &output, double sample_rate,
                                bool memory)
{
    require_vector(input);
    require_vector(output);
    const declip_amplifier_recordings given{
        input.data(), output.data(), size_t(input.size()), size_t(output.size()), sample_rate, !memory, {}};
    declip_amplifier_report report;
    const amplifier_model model = create_amplifier(declip_amplifier_create_from_recordings, &given, &report);
    return py::make_tuple(model, report);
}

// Its output lags by `delay`. It keeps the GIL, which is what lets Python threads share one.
struct array_stream : amplifier_core {
    array_stream(const amplifier_model &amplifier, double peak)
        : amplifier_core(amplifier.core, {}, 1), drive(drive_for_peak(peak))
    {
    }

    complex_array push(const complex_array &samples) const
    {
        require_vector(samples);
        complex_array out(samples.size());
        declip_amplifier_stream_execute(stream.get(), out.mutable_data(), nullptr, samples.data(), drive,
                                        samples.size());
        return out;
    }

    const float drive;
};

class survey
{
public:
    survey(const plan &link, int cp_len, double rate_ratio)
        : d_format(create_format(link, cp_len)),
          d_core(create(declip_amplifier_survey_create, declip_amplifier_survey_destroy, d_format.get(),
                        rate_ratio))
    {
    }

    void push(const complex_array &samples)
    {
        require_vector(samples);
        py::gil_scoped_release unlocked;
        const std::lock_guard guard(d_mutex);
        declip_amplifier_survey_push(d_core.get(), samples.data(), samples.size());
    }

    size_t frames()
    {
        const std::lock_guard guard(d_mutex);
        return declip_amplifier_survey_frames(d_core.get());
    }

    amplifier_model finish()
    {
        py::gil_scoped_release unlocked;
        const std::lock_guard guard(d_mutex);
        return create_amplifier(declip_amplifier_survey_finish, d_core.get());
    }

private:
    const core_handle<declip_frame_format> d_format;
    const core_handle<declip_amplifier_survey> d_core;
    std::mutex d_mutex;
};

void bind_amplifier_model(py::module &module)
{
    using model = amplifier_model;
    bound_class<model>(module, "AmplifierModel", "A measured amplifier, as its file describes it.")
        .attribute("peak", &model::peak, "The largest input that was measured.")
        .attribute("drive_limit", &model::drive_limit, "The largest that a pre-distorter gives.")
        .attribute("compression_db", &model::compression_db, "The gain that is lost at the peak.")
        .attribute("is_saturated", &model::is_saturated)
        .attribute("error_db", &model::error_db)
        .attribute("has_memory", &model::has_memory)
        .attribute("sample_rate", &model::sample_rate, "At which the memory holds, or 0.")
        .method("text", &model::text, "The file.")
        .method(
            "inverse",
            +[](const model &self, double bandwidth, double sample_rate) {
                return model(create_amplifier(declip_amplifier_create_inverse, self.core.get(), bandwidth,
                                              sample_rate));
            },
            "bandwidth"_a, "sample_rate"_a = 0.0,
            "The pre-distorter, for a signal that fills this share of its rate.")
        .method(
            "curve",
            +[](const model &self, const complex_array &inputs) {
                complex_array outputs(inputs.size());
                declip_amplifier_execute(self.core.get(), outputs.mutable_data(), inputs.data(), 1,
                                         inputs.size());
                return outputs;
            },
            "inputs"_a, "The outputs of the curve alone.")
        .def(py::init(&model::from_text), "text"_a);

    bound_class<declip_amplifier_report>(module, "AmplifierReport",
                                         "What <declip/predistortion.h> finds in two recordings.")
        .attribute("delay", &declip_amplifier_report::delay)
        .attribute("frequency_offset", &declip_amplifier_report::frequency_offset)
        .attribute("drift_ppm", &declip_amplifier_report::drift_ppm)
        .attribute("gain_db", &declip_amplifier_report::gain_db)
        .attribute("samples", &declip_amplifier_report::samples)
        .attribute("gain_error_db", &declip_amplifier_report::gain_error_db)
        .attribute("curve_error_db", &declip_amplifier_report::curve_error_db)
        .attribute("error_db", &declip_amplifier_report::error_db)
        .attribute("inverse_error_db", &declip_amplifier_report::inverse_error_db)
        .attribute("input", [](const declip_amplifier_report &r) { return complex_array(r.shown, r.input); })
        .attribute("output",
                   [](const declip_amplifier_report &r) { return complex_array(r.shown, r.output); });
    module.def("amplifier_from_recordings", &model_from_recordings, "input"_a, "output"_a,
               "sample_rate"_a = 0.0, "memory"_a = true,
               "A model and a report, from samples of an amplifier's two ends that need not be aligned.");
    module.attr("MAX_RECORDED_SAMPLES") = DECLIP_MAX_RECORDED_SAMPLES;
}

void bind_predistortion(py::module &module)
{
    bound_class<array_stream>(module, "AmplifierStream")
        .attribute("delay", &array_stream::delay)
        .method("push", &array_stream::push, "samples"_a)
        .def(py::init<const amplifier_model &, double>(), "model"_a, "peak"_a);
    bound_class<survey>(module, "AmplifierSurvey",
                        "Measures a sender's amplifier from the frames in a stream of samples.")
        .attribute("frames", &survey::frames)
        .method("push", &survey::push, "samples"_a)
        .method("finish", &survey::finish, "The model. It raises ValueError if the frames do not show one.")
        .def(py::init<const plan &, int, double>(), "plan"_a, "cp_len"_a = 32, "rate_ratio"_a = 1.0);
    module.attr("PREDISTORTED_WIDTH") = DECLIP_PREDISTORTED_WIDTH;
    module.attr("TRANSMIT_PEAK") = DECLIP_TRANSMIT_PEAK;
}

} // namespace

void bind_amplifiers(py::module &module)
{
    bind_amplifier_model(module);
    bind_predistortion(module);
    module.def("amplify", &amplify, "samples"_a, "drive_db"_a = 0.0, "smoothness"_a = 2.0,
               "curve"_a = complex_vector(), "taps"_a = complex_vector(), "oversampling"_a = 4,
               "wide"_a = false, "model"_a = py::none(),
               "What the Power Amplifier block gives: its first output, or if `wide` its second.");
    module.def("fit_amplifier", &fit_curve, "input"_a, "output"_a, "points"_a = 33,
               "An Amplifier block's curve, from aligned recordings of a real one's input and output.");
    module.def("fit_amplifier_model", &fit_model, "input"_a, "output"_a, "points"_a, "taps"_a);
}
