// SPDX-License-Identifier: GPL-3.0-or-later
// What a sending radio has aired, from no more than when its driver took how many samples. A radio plays one
// second of samples each second, so whatever it has taken beyond that is still in its queue.
#pragma once

#include <algorithm>
#include <optional>

namespace gr::declip
{

//! All times are in seconds.
class air_clock
{
public:
    //! The driver took `length` of samples, which it was first offered at `offered`. Returns for how long it
    //! must have had none.
    double take(double length, double offered, double now)
    {
        double gap = d_taken ? std::max(offered - d_surely_empty_at, 0.0) : 0;
        d_taken += length;
        d_empty_at = std::max(std::max(d_empty_at, offered) + length, now);
        d_queue = std::max(d_queue, d_empty_at - now);

        // A radio may be slow to start, so a wait counts only once it has been seen to play.
        const bool has_played = d_taken > d_queue + least_played;
        d_surely_empty_at = std::max(d_surely_empty_at, has_played ? offered : now) + length * slowest_clock;
        if (!has_played)
            d_surely_empty_at += now - offered;
        gap += std::max(now - d_surely_empty_at, 0.0);
        d_surely_empty_at = std::clamp(d_surely_empty_at, now, now + d_queue);
        return gap;
    }

    //! All that is taken from now on is silence.
    void end_signal()
    {
        if (!d_signal_end)
            d_signal_end = {d_taken, d_empty_at};
    }

    //! The signal's time has passed, and the silence behind it would fill the queue, however slow the radio.
    bool has_aired(double now) const
    {
        return d_signal_end && now > d_signal_end->time + margin &&
               d_taken - d_signal_end->taken > d_queue + margin;
    }

private:
    static constexpr double margin = 0.25; // for samples that are past the queue, in a cable or a converter
    static constexpr double least_played = 0.3; // more than it takes to fill a queue
    static constexpr double slowest_clock = 1.0005;

    struct mark {
        double taken, time;
    };

    double d_taken = 0;
    double d_queue = 0;           //!< the most that the driver has ever held
    double d_empty_at = 0;        //!< when its queue runs out, by our clock,
    double d_surely_empty_at = 0; //!< and at the latest
    std::optional<mark> d_signal_end;
};

} // namespace gr::declip
