// SPDX-License-Identifier: GPL-3.0-or-later
// The core's per-symbol calls over arrays of symbols. arrays.py checks and shapes their arguments.
#include "bindings.h"

#include <declip/clipper.h>
#include <declip/mapping.h>
#include <declip/simulation.h>
#include <declip/textbook.h>
#include <declip/tone_reservation.h>
#include <declip/transform.h>
#include <declip/workers.h>

#include <chrono>

namespace
{

py::tuple clip(const plan &p, const complex_array &bins, bool wants_signal)
{
    const size_t count = row_count(bins), grid = wants_signal ? p.grid_len() : 0;
    const rows in(bins, "bins", p.fft_len(), count);
    const auto clipper = create(declip_clipper_create, declip_clipper_destroy, p.core());
    complex_array signal({count, grid});
    gr_complex *clips = signal.mutable_data();
    auto clipped = fill_rows<gr_complex>(count, p.fft_len(), [&](gr_complex *out, size_t i) {
        declip_clipper_execute(clipper.get(), out, grid ? clips + i * grid : nullptr, in[i]);
    });
    return py::make_tuple(clipped, signal);
}

complex_array tone_reservation(const plan &p, const complex_array &bins, int max_iterations)
{
    const rows in(bins, "bins", p.fft_len(), row_count(bins));
    const auto reserver =
        create(declip_tone_reserver_create, declip_tone_reserver_destroy, p.core(), max_iterations);
    return fill_rows<gr_complex>(row_count(bins), p.fft_len(), [&](gr_complex *out, size_t i) {
        declip_tone_reserver_execute(reserver.get(), out, in[i]);
    });
}

py::tuple textbook_reduce(const plan &p, const complex_array &bins, const std::string &method)
{
    const rows in(bins, "bins", p.fft_len(), row_count(bins));
    const auto core = create(declip_textbook_create, declip_textbook_destroy, p.core(), method.c_str());
    array_of<uint32_t> side(row_count(bins));
    uint32_t *sent = side.mutable_data();
    auto lowered = fill_rows<gr_complex>(row_count(bins), p.fft_len(), [&](gr_complex *out, size_t i) {
        sent[i] = declip_textbook_reduce(core.get(), out, in[i]);
    });
    return py::make_tuple(lowered, side, declip_textbook_candidates(core.get()));
}

complex_array textbook_restore(const plan &p, const complex_array &received, const complex_array &channel,
                               const array_of<int64_t> &side, const std::string &method)
{
    const size_t count = row_count(received), width = p.fft_len();
    const rows in(received, "received", width, count), gains(channel, "channel", width, count);
    const rows sent(side, "side_information", 1, count);
    const auto core = create(declip_textbook_create, declip_textbook_destroy, p.core(), method.c_str());
    for (size_t i = 0; i < count; i++)
        require_range("side_information", *sent[i], 0, declip_textbook_candidates(core.get()) - 1);
    return fill_rows<gr_complex>(count, width, [&](gr_complex *out, size_t i) {
        declip_equalize(p.core(), out, in[i], gains[i]);
        declip_textbook_restore(core.get(), out, out, uint32_t(*sent[i]));
    });
}

struct detail {
    declip_estimate estimate;
    double seconds;
};

py::dict recover(const plan &p, const complex_array &received, const complex_array &channel,
                 const array_of<float> &noise_power, const std::optional<complex_array> &sent,
                 const std::optional<array_of<float>> &loading, const std::string &method, bool wants_detail,
                 int threads)
{
    const size_t count = row_count(received), width = p.fft_len(), grid = p.grid_len();
    const rows in(received, "received", width, count), gains(channel, "channel", width, count);
    const rows truth(sent.value_or(received), "sent", width, count);
    const rows noise(noise_power, "noise_power", 1, count);
    const rows amplitudes(loading.value_or(noise_power), "loading", loading ? width : 1, count);
    const auto observation = [&](size_t i) {
        declip_observation seen{in[i], gains[i], *noise[i]};
        seen.sent = sent ? truth[i] : nullptr;
        seen.loading = loading ? amplitudes[i] : nullptr;
        return seen;
    };
    std::vector<core_handle<declip_estimator>> estimators;
    declip_estimator *first = estimators.emplace_back(create_estimator(p.core(), method)).get();
    require_range("threads", threads, 0, DECLIP_MAX_WORKERS);
    const auto workers =
        create(declip_workers_create, declip_workers_destroy, declip_estimator_learns(first) ? 1 : threads);
    while (estimators.size() < declip_workers_count(workers.get()))
        estimators.push_back(create_estimator(p.core(), method));
    const declip_method_info *info = declip_estimator_method(first);
    if (loading && !declip_estimator_learns(first))
        throw py::value_error(std::string(info->name) + " takes no loading: only learn does");
    if (info->is_oracle && !sent)
        throw py::value_error(std::string(info->name) + " is an oracle: give it the unclipped bins as sent=");

    const size_t detailed = wants_detail ? count : 0;
    complex_array symbols({count, width}), clip_signal({detailed, grid});
    array_of<float> variance({detailed, width});
    // Touching the pages now keeps their faults out of each symbol's time.
    std::fill_n(symbols.mutable_data(), detailed * width, 0);
    std::fill_n(clip_signal.mutable_data(), clip_signal.size(), 0);
    std::fill_n(variance.mutable_data(), variance.size(), 0);
    std::vector<detail> details(detailed);
    for (size_t i = 0; i < detailed; i++)
        details[i].estimate = {nullptr, clip_signal.mutable_data(i), variance.mutable_data(i)};
    gr_complex *out = symbols.mutable_data();
    {
        py::gil_scoped_release unlocked;
        for (size_t i = 0; i < count; i++)
            if (const declip_observation seen = observation(i); !declip_estimator_preview(first, &seen))
                break;
        run_on(workers.get(), count, [&](size_t worker, size_t i) {
            const declip_observation seen = observation(i);
            if (!wants_detail)
                return declip_recover(estimators[worker].get(), out + i * width, nullptr, &seen);
            const auto start = std::chrono::steady_clock::now();
            declip_recover(estimators[worker].get(), out + i * width, &details[i].estimate, &seen);
            details[i].seconds =
                std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        });
    }

    const auto column = [&](auto field) {
        using value = decltype(field(detail{}));
        return fill_rows<value>(detailed, 1, [&](value *cell, size_t i) { *cell = field(details[i]); })
            .attr("ravel")();
    };
    return py::dict("symbols"_a = symbols, "variance"_a = variance, "clip_signal"_a = clip_signal,
                    "iterations"_a = column([](const detail &d) { return d.estimate.iterations; }),
                    "settled"_a = column([](const detail &d) { return d.estimate.settled; }),
                    "seconds"_a = column([](const detail &d) { return d.seconds; }),
                    "curve"_a = curve_if(declip_estimator_curve, first));
}

complex_array map_labels(const plan &p, const array_of<uint16_t> &labels)
{
    const rows in(labels, "labels", p.options().data_count, row_count(labels));
    return fill_rows<gr_complex>(row_count(labels), p.fft_len(),
                                 [&](gr_complex *out, size_t i) { declip_map(p.core(), out, in[i]); });
}

array_of<uint16_t> decide(const plan &p, const complex_array &symbols)
{
    const rows in(symbols, "symbols", p.fft_len(), row_count(symbols));
    return fill_rows<uint16_t>(row_count(symbols), p.options().data_count,
                               [&](uint16_t *out, size_t i) { declip_decide(p.core(), out, in[i]); });
}

array_of<float> soft_bits(const plan &p, const complex_array &symbols, const array_of<float> &variance)
{
    const size_t count = row_count(symbols);
    const rows in(symbols, "symbols", p.fft_len(), count);
    const rows spread(variance, "variance", p.fft_len(), count);
    return fill_rows<float>(count, p.soft_bits_in_symbol(),
                            [&](float *out, size_t i) { declip_soft_bits(p.core(), out, in[i], spread[i]); });
}

complex_array to_time(const complex_array &bins, int fft_len, int oversampling)
{
    const auto transform = create(declip_transform_create, declip_transform_destroy, fft_len, oversampling);
    const rows in(bins, "bins", fft_len, row_count(bins));
    return fill_rows<gr_complex>(
        row_count(bins), size_t(fft_len) * oversampling,
        [&](gr_complex *out, size_t i) { declip_transform_to_time(transform.get(), out, in[i]); });
}

array_of<uint16_t> pattern_labels(const plan &p, size_t count, uint64_t seed, uint64_t first)
{
    return fill_rows<uint16_t>(count, p.options().data_count, [&](uint16_t *out, size_t i) {
        declip_pattern_labels(p.core(), out, seed, first + i);
    });
}

py::tuple fade(const complex_array &bins, int fft_len, int taps, float noise_power, uint64_t seed,
               uint64_t first, size_t hold)
{
    const size_t count = row_count(bins);
    const auto fading = create(declip_fading_create, declip_fading_destroy, fft_len, taps, seed);
    const rows in(bins, "bins", fft_len, count);
    auto channel = fill_rows<gr_complex>(count, fft_len, [&](gr_complex *out, size_t i) {
        declip_fading_draw(fading.get(), out, (first + i) / std::max<size_t>(hold, 1));
    });
    const rows gains(channel, "channel", fft_len, count);
    auto received = fill_rows<gr_complex>(count, fft_len, [&](gr_complex *out, size_t i) {
        declip_fading_apply(fading.get(), out, in[i], gains[i], noise_power, first + i);
    });
    return py::make_tuple(received, channel);
}

} // namespace

void bind_arrays(py::module &module)
{
    bound_class<declip_curve>(module, "Curve", "An amplifier's curve, as a receiver has learnt it.")
        .attribute(
            "amplitude",
            [](const declip_curve &c) { return array_of<float>(DECLIP_CURVE_POINTS, c.amplitude); },
            "The input's amplitude at each point, over the unclipped rms.")
        .attribute(
            "gain", [](const declip_curve &c) { return complex_array(DECLIP_CURVE_POINTS, c.gain); },
            "The complex gain there. The output is a straight line between points.");
    module.def("clip", &clip);
    module.def("tone_reservation", &tone_reservation);
    module.def("textbook_reduce", &textbook_reduce);
    module.def("textbook_restore", &textbook_restore);
    module.def("recover", &recover);
    module.def("map_labels", &map_labels);
    module.def("decide", &decide);
    module.def("soft_bits", &soft_bits);
    module.def("to_time", &to_time);
    module.def("pattern_labels", &pattern_labels);
    module.def("fade", &fade);
}
