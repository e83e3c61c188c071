// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::declip
{

/*!
 * \brief Turns symbols (input 0) and their variances (input 1) into log-likelihood ratios.
 *
 * The output is a stream of floats, in the order of the plan's data carriers and with each label's highest
 * bit first. Positive means 1, as gr-fec's decoders expect.
 */
class GR_DECLIP_API soft_demapper : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<soft_demapper>;

    static sptr make(const plan &link);
};

} // namespace gr::declip
