// SPDX-License-Identifier: GPL-3.0-or-later
// The core's limiter, for the block and the bindings.
#pragma once

#include "core_handle.h"

#include <declip/limiter.h>

#include <vector>

namespace gr::declip
{

using band_edges = std::vector<std::pair<double, double>>;

inline core_handle<declip_limiter> create_limiter(const declip_limits &limits, const band_edges &edges)
{
    std::vector<declip_band> bands;
    for (const auto &[low, high] : edges)
        bands.push_back({low, high});
    const declip_limiter_options options{limits, bands.data(), bands.size()};
    return create(declip_limiter_create, declip_limiter_destroy, &options);
}

} // namespace gr::declip
