// SPDX-License-Identifier: GPL-3.0-or-later
// The live blocks' two clocks, on a simulated time that a busy machine cannot disturb.
#include "blocks/air_clock.h"
#include "blocks/effort_pace.h"

#include <boost/test/unit_test.hpp>

#include <cmath>

using namespace gr::declip;

namespace
{

// A receiver behind a radio at 2 MS/s, which needs `load` of the time at its full effort of 30.
struct live_receiver {
    static constexpr double rate = 2e6;
    static constexpr int capacity = 1 << 20;
    int delivery, intake;
    double load, time = 1, read = 2e6;
    int effort = 30;
    effort_pace pace;

    //! Returns the least effort on the way.
    int run(double seconds)
    {
        int least = 30;
        for (const double end = time + seconds; time < end;) {
            const double waiting = std::floor(time * rate / delivery) * delivery - read;
            const int available = int(std::clamp<double>(waiting, 0, capacity)),
                      taking = std::min(available, intake);
            const auto now = std::chrono::microseconds(int64_t(time * 1e6));
            if (available)
                effort = pace.next(available, taking, capacity, effort_pace::clock::time_point(now));
            least = std::min(least, effort);
            read += taking;
            time += std::max(taking / rate * (0.2 + (load - 0.2) * effort / 30), 1e-4);
        }
        return least;
    }
};

// A radio that holds `queue` seconds and plays at `speed` from `start` on, behind a sender that never lags.
struct simulated_sender {
    double queue, speed, start, piece = 0.01;
    double time = 0, taken = 0, gaps = 0;
    air_clock clock;

    void write()
    {
        const double offered = time;
        taken += piece;
        time = std::max(time + 1e-5, taken > queue ? start + (taken - queue) / speed : 0);
        gaps += clock.take(piece, offered, time);
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(live_timing)

BOOST_AUTO_TEST_CASE(the_effort_is_kept_and_comes_back_whatever_the_deliveries_and_threads)
{
    for (int delivery : {1020, 65536, 131072, 500000, 1000000})
        for (int intake : {1 << 15, 1 << 17}) {
            live_receiver receiver{delivery, intake, 0.7};
            receiver.pace.reset(30);
            BOOST_TEST(receiver.run(5) == 30);
            receiver.time += 0.6;
            BOOST_TEST(receiver.run(1) < 30);
            receiver.run(1.5);
            BOOST_TEST(receiver.run(5) == 30);

            receiver.load = 5;
            BOOST_TEST(receiver.run(20) < 5);
            BOOST_TEST(receiver.time * receiver.rate - receiver.read < 2 * receiver.capacity);
        }
}

BOOST_AUTO_TEST_CASE(a_signal_has_aired_whatever_the_queue_the_crystal_and_the_start)
{
    for (double queue : {0.03, 0.3, 5.0})
        for (double speed : {0.9998, 1.0002})
            for (double start : {0.0, 0.04, 2.0})
                for (double length : {0.02, 3600.0}) {
                    simulated_sender radio{queue, speed, start};
                    while (radio.taken < length)
                        radio.write();
                    const double aired_at = start + radio.taken / speed;
                    for (radio.clock.end_signal(); !radio.clock.has_aired(radio.time);)
                        radio.write();
                    BOOST_TEST(radio.gaps == 0);
                    BOOST_TEST(radio.time > aired_at);
                    BOOST_TEST(radio.time < aired_at + 1.1);
                }
}

BOOST_AUTO_TEST_CASE(a_slow_senders_gaps_add_up)
{
    air_clock clock;
    double gaps = 0;
    for (int piece = 0; piece <= 100; piece++)
        gaps += clock.take(0.001, piece * 0.01, piece * 0.01);
    BOOST_TEST(gaps == 0.9, boost::test_tools::tolerance(0.01));
}

BOOST_AUTO_TEST_SUITE_END()
