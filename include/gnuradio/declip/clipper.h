// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Clips symbols: vectors of fft_len bins in, and the same out.
 *
 * It fits between the stock Carrier Allocator and the IFFT. The first `skip` symbols from each tag named
 * `length_tag_key` pass untouched, as sync words and headers must. It tags its clip level and oversampling.
 */
class GR_DECLIP_API clipper : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<clipper>;

    static sptr make(const plan &link, int skip = 0, const std::string &length_tag_key = "packet_len");

    virtual void set_clip_db(double clip_db) = 0;
    virtual double clip_db() const = 0;

    //! The second stage's level, or 0 to turn it off. Any other level needs a plan that has one.
    virtual void set_peak_db(double peak_db) = 0;

    //! It must divide the plan's oversampling.
    virtual void set_oversampling(int oversampling) = 0;
};

} // namespace gr::declip
