// SPDX-License-Identifier: GPL-3.0-or-later
// A simulated link for the core's tests.
#pragma once

#include "blocks/core_handle.h"

#include <declip/clipper.h>
#include <declip/mapping.h>
#include <declip/simulation.h>

#include <boost/test/unit_test.hpp>

#include <algorithm>
#include <random>
#include <vector>

using namespace gr::declip;
using complex_vector = std::vector<declip_complex>;

inline core_handle<declip_plan> make_plan(const declip_plan_options &options = declip_plan_defaults())
{
    return create(declip_plan_create, declip_plan_destroy, &options);
}

inline bool all_finite(const complex_vector &values)
{
    return std::all_of(values.begin(), values.end(),
                       [](auto value) { return std::isfinite(std::norm(value)); });
}

//! One symbol of the pattern, at each stage of its way.
struct sent_symbol {
    sent_symbol(const declip_plan *plan, double snr_db, int taps, uint64_t index)
        : bins(declip_plan_describe(plan)->fft_len), clipped(bins), channel(bins), received(bins),
          noise_power(float(declip_plan_noise_power(plan, snr_db)))
    {
        const auto fading = create(declip_fading_create, declip_fading_destroy, int(bins.size()), taps, 1);
        declip_pattern_bins(plan, bins.data(), 1, index);
        declip_clipper_execute(create(declip_clipper_create, declip_clipper_destroy, plan).get(),
                               clipped.data(), nullptr, bins.data());
        declip_fading_draw(fading.get(), channel.data(), index);
        declip_fading_apply(fading.get(), received.data(), clipped.data(), channel.data(), noise_power,
                            index);
    }

    declip_observation observation() const
    {
        declip_observation seen{received.data(), channel.data(), noise_power};
        seen.sent = bins.data();
        return seen;
    }

    complex_vector bins, clipped, channel, received;
    float noise_power;
};

inline complex_vector recover(declip_estimator *estimator, const sent_symbol &symbol,
                              declip_estimate *estimate = nullptr)
{
    complex_vector symbols(symbol.bins.size());
    const declip_observation seen = symbol.observation();
    declip_recover(estimator, symbols.data(), estimate, &seen);
    return symbols;
}

inline std::vector<std::string> method_names()
{
    std::vector<std::string> names;
    while (const auto *info = declip_method_at(names.size()))
        names.emplace_back(info->name);
    return names;
}
