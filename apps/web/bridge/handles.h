// SPDX-License-Identifier: GPL-3.0-or-later
// The core's objects and arrays, as JavaScript gets them. A complex array is a Float32Array of I and Q.
#pragma once

#include <declip/constellation.h>
#include <declip/papr_meter.h>
#include <declip/placement.h>
#include <declip/plan.h>
#include <declip/theory.h>

#include <emscripten/bind.h>
#include <emscripten/val.h>

#include <memory>
#include <string>
#include <vector>

using emscripten::val;
using complex_vector = std::vector<declip_complex>;
template <typename Core>
using handle = std::shared_ptr<Core>;

constexpr int fft_len = 256;

//! Throws the core's message as a JavaScript Error if the call fails.
template <typename Function, typename... Arguments>
auto checked(Function function, Arguments... arguments)
{
    declip_error error;
    const auto result = function(arguments..., &error);
    if (!result)
        val::global("Error").new_(std::string(error.message)).throw_();
    return result;
}

template <typename Function, typename Core, typename... Arguments>
handle<Core> create(Function function, void (*destroy)(Core *), Arguments... arguments)
{
    return {checked(function, arguments...), destroy};
}

template <typename Value>
val copy_of(const Value *values, size_t count)
{
    return val(emscripten::typed_memory_view(count, values)).call<val>("slice");
}

inline val copy_of(const complex_vector &values)
{
    return copy_of(reinterpret_cast<const float *>(values.data()), 2 * values.size());
}

inline val copy_of(const std::vector<float> &values)
{
    return copy_of(values.data(), values.size());
}

inline std::vector<float> floats_of(const val &array)
{
    std::vector<float> values(array["length"].as<size_t>());
    val(emscripten::typed_memory_view(values.size(), values.data())).call<void>("set", array);
    return values;
}

inline double number_in(const val &settings, const char *name, double otherwise = 0)
{
    return settings[name].isUndefined() ? otherwise : settings[name].as<double>();
}

inline std::string text_in(const val &settings, const char *name, const char *otherwise = "")
{
    return settings[name].isUndefined() ? otherwise : settings[name].as<std::string>();
}

//! As the Plan block makes it: `occupied` carriers around DC, or all, of which `reserved` are reserved.
inline handle<declip_plan> plan_of(const val &settings)
{
    constexpr uint64_t placement_seed = 7;
    const int occupied = number_in(settings, "occupied");
    std::vector<int> data, reserved(size_t(number_in(settings, "reserved", 51)));
    for (int carrier = -fft_len / 2; carrier < fft_len / 2; carrier++)
        if (!occupied || (carrier && std::abs(carrier) <= occupied / 2))
            data.push_back(carrier);
    reserved.reserve(1); // a null list would be the default one
    checked(declip_place_reserved, reserved.data(), reserved.size(), fft_len, data.data(), data.size(),
            DECLIP_PLACE_RANDOM, placement_seed);
    for (int carrier : reserved)
        data.erase(std::find(data.begin(), data.end(), carrier));
    complex_vector points(256);
    points.resize(checked(declip_constellation_points, points.data(),
                          text_in(settings, "constellation", "32qam").c_str()));

    declip_plan_options options{fft_len, data.data(), data.size(), reserved.data(), reserved.size()};
    options.points = points.data();
    options.point_count = points.size();
    options.clip_db = number_in(settings, "clip_db", DECLIP_MAX_CLIP_DB);
    options.oversampling = number_in(settings, "oversampling", 1);
    options.peak_db = number_in(settings, "peak_db");
    return create(declip_plan_create, declip_plan_destroy, &options);
}

inline val points_of(const declip_plan *plan)
{
    const declip_plan_options *options = declip_plan_describe(plan);
    return copy_of(complex_vector(options->points, options->points + options->point_count));
}

inline void append_data_bins(complex_vector &to, const declip_plan *plan, const declip_complex *bins)
{
    for (int bin = 0; bin < declip_plan_describe(plan)->fft_len; bin++)
        if (declip_plan_role(plan, bin) == DECLIP_DATA)
            to.push_back(bins[bin]);
}

inline handle<declip_papr_meter> papr_meter_of(const declip_papr_options &options)
{
    return create(declip_papr_meter_create, declip_papr_meter_destroy, &options);
}

//! The summary and the CCDF, beside that of an unclipped signal of `tones` carriers.
inline val papr_reading(const declip_papr_meter *meter, int tones)
{
    constexpr double step_db = 0.05;
    const declip_papr_summary summary = declip_papr_meter_summary(meter);
    const double top_db = summary.peaks && summary.peak_db > 13 ? summary.peak_db + 1 : 14;
    std::vector<double> levels, theory;
    for (int step = 0; step * step_db <= std::min(top_db, 100.0); step++) {
        levels.push_back(step * step_db);
        theory.push_back(declip_theory_papr_ccdf(levels.back(), tones, tones > 1));
    }
    std::vector<double> shares(levels.size());
    declip_papr_meter_ccdf(meter, shares.data(), levels.data(), levels.size());
    val reading = val::object();
    reading.set("levels", copy_of(levels.data(), levels.size()));
    reading.set("shares", copy_of(shares.data(), shares.size()));
    reading.set("theory", copy_of(theory.data(), theory.size()));
    reading.set("papr_db", declip_papr_meter_level(meter, 1e-3));
    reading.set("peak_db", summary.peak_db);
    reading.set("mean_power", summary.mean_power);
    reading.set("peaks", double(summary.peaks));
    reading.set("idle_samples", double(summary.idle_samples));
    reading.set("spoiled_samples", double(summary.spoiled_samples));
    return reading;
}
