// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Divides the channel out of received bins, and parts the reserved tones from the rest.
 *
 * Output 0 holds the reserved tones and output 1 all the others, each with zeros elsewhere. The channel is
 * the last one tagged, or flat. Tags go to both outputs.
 */
class GR_DECLIP_API extractor : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<extractor>;

    static sptr make(const plan &link);
};

} // namespace gr::declip
