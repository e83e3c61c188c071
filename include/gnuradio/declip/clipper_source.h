// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Sends the seeded test pattern, clipped: that many `symbols`, or without end if 0.
 *
 * Output 0 is the clipped symbols, and the optional output 1 the same symbols unclipped. Both are vectors of
 * fft_len bins, tagged with the clip level, the oversampling and the pattern's index. See tags.h.
 */
class GR_DECLIP_API clipper_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<clipper_source>;

    static sptr make(const plan &link, uint64_t seed = 0, uint64_t symbols = 0);

    virtual void set_clip_db(double clip_db) = 0;
    virtual double clip_db() const = 0;

    //! The second stage's level, or 0 to turn it off. Any other level needs a plan that has one.
    virtual void set_peak_db(double peak_db) = 0;

    //! It must divide the plan's oversampling.
    virtual void set_oversampling(int oversampling) = 0;
};

} // namespace gr::declip
