// SPDX-License-Identifier: GPL-3.0-or-later
// The core's amplifier and its stream, which the block and the function on arrays both make.
#pragma once

#include "core_handle.h"

#include <declip/predistortion.h>

#include <cmath>
#include <vector>

namespace gr::declip
{

using shared_amplifier = std::shared_ptr<const declip_amplifier>;

template <typename Function, typename... Arguments>
shared_amplifier create_amplifier(Function function, Arguments &&...arguments)
{
    return create(function, declip_amplifier_destroy, std::forward<Arguments>(arguments)...);
}

//! Rapp's model if there is no curve.
inline shared_amplifier amplifier_of(double smoothness, const std::vector<declip_complex> &curve)
{
    return curve.empty() ? create_amplifier(declip_amplifier_create_rapp, smoothness)
                         : create_amplifier(declip_amplifier_create_measured, curve.data(), curve.size());
}

struct amplifier_core {
    amplifier_core(shared_amplifier amplifier, const std::vector<declip_complex> &taps, int oversampling)
        : model(std::move(amplifier)),
          stream(create(declip_amplifier_stream_create, declip_amplifier_stream_destroy, model.get(),
                        oversampling, taps.data(), taps.size())),
          factor(oversampling), delay(declip_amplifier_stream_delay(stream.get()))
    {
    }

    const shared_amplifier model;
    const core_handle<declip_amplifier_stream> stream;
    const size_t factor, delay;
};

inline float drive_of(double drive_db)
{
    require_range("drive_db", drive_db, -200, 200);
    return float(std::pow(10, drive_db / 20));
}

inline float drive_for_peak(double peak)
{
    require_range("peak", peak, 1e-9, 1e9);
    return float(1 / peak);
}

} // namespace gr::declip
