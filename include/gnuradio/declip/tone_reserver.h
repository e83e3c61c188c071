// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Tellado's tone reservation: fills the reserved tones so that each symbol's peak is lowest.
 *
 * Vectors of fft_len bins in and out. The data tones are untouched, so the receiver has nothing to undo.
 */
class GR_DECLIP_API tone_reserver : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<tone_reserver>;

    static sptr make(const plan &link, int max_iterations = 0);
};

} // namespace gr::declip
