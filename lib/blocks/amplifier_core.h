// SPDX-License-Identifier: GPL-3.0-or-later
// The core's amplifier and its stream, which the block and the function on arrays both make.
#pragma once

#include "core_handle.h"

#include <declip/amplifier.h>

#include <cmath>
#include <vector>

namespace gr::declip
{

struct amplifier_core {
    //! Rapp's model if there is no curve.
    amplifier_core(double smoothness, const std::vector<declip_complex> &points,
                   const std::vector<declip_complex> &taps, int oversampling)
        : curve(points.empty() ? create(declip_amplifier_create_rapp, declip_amplifier_destroy, smoothness)
                               : create(declip_amplifier_create_measured, declip_amplifier_destroy,
                                        points.data(), points.size())),
          stream(create(declip_amplifier_stream_create, declip_amplifier_stream_destroy, curve.get(),
                        oversampling, taps.data(), taps.size())),
          delay(declip_amplifier_stream_delay(stream.get()))
    {
    }

    const core_handle<declip_amplifier> curve;
    const core_handle<declip_amplifier_stream> stream;
    const size_t delay;
};

inline float drive_of(double drive_db)
{
    require_range("drive_db", drive_db, -200, 200);
    return float(std::pow(10, drive_db / 20));
}

} // namespace gr::declip
