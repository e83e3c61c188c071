// SPDX-License-Identifier: GPL-3.0-or-later
// Hands a block's learnt curve to other threads, and sends it on the message port "curve".
#pragma once

#include "ports.h"

#include <declip/curve.h>

#include <chrono>
#include <mutex>
#include <optional>

namespace gr::declip
{

class curve_port
{
public:
    static pmt::pmt_t name() { return pmt::mp("curve"); }

    //! A message is a dictionary of "amplitude" and "gain". An empty one says that the curve is gone.
    void update(basic_block &owner, const std::optional<declip_curve> &curve)
    {
        std::unique_lock guard(d_mutex);
        const bool had_curve = std::exchange(d_latest, curve).has_value();
        guard.unlock();
        if (!curve && had_curve)
            owner.message_port_pub(name(), pmt::make_dict());
        if (!curve || (had_curve && clock::now() < d_next_message))
            return;
        d_next_message = clock::now() + period;
        owner.message_port_pub(
            name(), dictionary({{"gain", pmt::init_c32vector(DECLIP_CURVE_POINTS, curve->gain)},
                                {"amplitude", pmt::init_f32vector(DECLIP_CURVE_POINTS, curve->amplitude)}}));
    }

    std::optional<declip_curve> latest() const
    {
        const std::lock_guard guard(d_mutex);
        return d_latest;
    }

private:
    using clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds period{100};

    std::optional<declip_curve> d_latest;
    clock::time_point d_next_message;
    mutable std::mutex d_mutex;
};

} // namespace gr::declip
