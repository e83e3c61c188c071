// SPDX-License-Identifier: GPL-3.0-or-later
// FFTW has one planner in a process, which the core shares with GNU Radio.
#include <declip/transform.h>
#include <gnuradio/fft/fft.h>

#include <fftw3.h>
#include <mutex>

namespace
{

// GNU Radio sets the number of threads before each plan of its own, and leaves it so.
void lock_planner()
{
    gr::fft::planner::mutex().lock();
    fftwf_plan_with_nthreads(1);
}

[[maybe_unused]] const bool planner_is_shared = [] {
    // GNU Radio starts FFTW's threads before its first plan. A planner that was made before that has other
    // solvers, so it rejects the user's wisdom file, which GNU Radio then overwrites.
    {
        const std::lock_guard planning(gr::fft::planner::mutex());
        fftwf_init_threads();
    }
    declip_share_planner_lock(lock_planner, [] { gr::fft::planner::mutex().unlock(); });
    return true;
}();

} // namespace
