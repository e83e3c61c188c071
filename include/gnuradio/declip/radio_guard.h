// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/api.h>

namespace gr::declip
{

struct radio_report {
    std::string failure;     //!< the driver's own message, if there is one. Empty while the radio works
    uint64_t underflows = 0; //!< the times that a sender's signal was broken for want of samples
    double gap_seconds = 0;  //!< the length of those breaks
};

/*!
 * \brief Runs a driver's source or sink block, of one port, in its place. Do not connect that block itself.
 *
 * Left to the scheduler, a driver that fails to start hangs the flowgraph, one that throws as it stops aborts
 * the program, and one that fails in between tells nobody. This block ends its stream instead, and keeps the
 * reason. For a sink it also compares the samples that are taken with the clock, at `rate` a second. That
 * shows underflows, and when the signal from a radio_feed with `until_aired` has left the driver's queue.
 */
class GR_DECLIP_API radio_guard : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radio_guard>;

    static sptr make(const basic_block_sptr &driver, double rate);

    //! For any thread, even while the driver hangs.
    virtual radio_report report() const = 0;
};

} // namespace gr::declip
