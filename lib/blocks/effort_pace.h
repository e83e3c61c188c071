// SPDX-License-Identifier: GPL-3.0-or-later
// How much recovery a live receiver can afford. It goes by what was left unread when new samples came, and
// not by what is waiting, since one delivery from a radio may fill much of the buffer.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

namespace gr::declip
{

class effort_pace
{
public:
    using clock = std::chrono::steady_clock;

    void reset(int full_effort)
    {
        d_full = d_after_cut = full_effort;
        d_caught_up_at.reset();
    }

    int full() const { return d_full; }

    //! The effort for the next `taking` of the `available` samples, in a buffer that holds `capacity`.
    int next(int available, int taking, int capacity, clock::time_point now)
    {
        if (d_unread > behind_share * capacity && available > d_unread && now > d_drained_at + grace) {
            d_after_cut = effort(now) / 2;
            d_caught_up_at.reset();
        } else if (d_unread < caught_up_share * capacity) {
            d_caught_up_at = d_caught_up_at.value_or(now);
            d_drained_at = now;
        }
        d_unread = available - taking;
        return effort(now);
    }

private:
    static constexpr double behind_share = 0.25, caught_up_share = 0.06;
    static constexpr std::chrono::milliseconds grace{30};      // a large delivery arrives in several parts
    static constexpr std::chrono::duration<double> climb{1.0}; // from nothing to the full effort

    int effort(clock::time_point now) const
    {
        const double regained = d_caught_up_at ? (now - *d_caught_up_at) / climb * d_full : 0;
        return int(std::min<double>(d_after_cut + regained, d_full));
    }

    int d_full = 0, d_after_cut = 0, d_unread = 0;
    clock::time_point d_drained_at;
    std::optional<clock::time_point> d_caught_up_at;
};

} // namespace gr::declip
