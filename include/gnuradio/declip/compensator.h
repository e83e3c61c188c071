// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Subtracts the Estimator's correction (input 1) from the Extractor's data tones (input 0).
 *
 * The output's data bins are unsliced symbols, and its others are 0. It carries input 0's tags.
 */
class GR_DECLIP_API compensator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<compensator>;

    static sptr make(const plan &link);
};

} // namespace gr::declip
