// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Rayleigh block fading and noise, on vectors of fft_len bins.
 *
 * The channel has `taps` equal taps, or is flat with 0, and is drawn anew every `hold` symbols. It is tagged
 * with the noise power. Blocks that share a seed share their channel and their noise.
 */
class GR_DECLIP_API fading_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<fading_channel>;

    static sptr make(const plan &link, double snr_db = 30, int taps = 32, int hold = 1, uint64_t seed = 0);

    //! The unclipped mean power over the noise power.
    virtual void set_snr_db(double snr_db) = 0;
    virtual double snr_db() const = 0;

    //! A new channel is drawn at once.
    virtual void set_taps(int taps) = 0;
};

} // namespace gr::declip
