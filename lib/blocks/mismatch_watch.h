// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <declip/error_meter.h>
#include <gnuradio/declip/plan.h>

#include <string>

namespace gr::declip
{

//! Works out, now and then, why the symbols that reach an error meter do not match the test pattern.
class mismatch_watch
{
public:
    mismatch_watch(const plan &link, uint64_t seed)
        : d_plan(link), d_seed(seed), d_scratch(link.fft_len()), d_clip_db(link.clip_db())
    {
    }

    //! Says which symbol of the pattern comes next.
    void hint(uint64_t index) { d_index = index; }

    void set_clip_db(double clip_db) { d_clip_db = clip_db; }

    //! Call it for each symbol, with what the meter reads after it.
    void look(const gr_complex *bins, const declip_error_reading &reading);

    //! Empty while the symbols match, or are all zeros.
    const std::string &sentence() const { return d_sentence; }

private:
    std::string explanation(const gr_complex *bins, bool is_locked);

    const plan d_plan;
    const uint64_t d_seed;
    std::vector<gr_complex> d_scratch;
    double d_clip_db;
    declip_error_count d_counted{};
    uint64_t d_index = 0, d_misses = 0;
    std::string d_sentence;
};

} // namespace gr::declip
