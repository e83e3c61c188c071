// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/api.h>

namespace gr::declip
{

/*!
 * \brief Goes before a radio's sink, and adds the silence that pushes every sample out of the driver.
 *
 * Drivers hold back a buffer until it is full, and throw their queue away when they stop. So after a sample
 * tagged tx_eob this block sends zeros until more input comes, and it follows the input's end with
 * `queue_samples` zeros. It passes no tags on, since its output is one unbroken stream. If it
 * `starts_idle`, it sends zeros before the first input too.
 */
class GR_DECLIP_API radio_feed : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radio_feed>;

    //! As `queue_samples`, it makes the last zeros endless. The first of them is tagged, so that a
    //! radio_guard can end the stream once the signal has aired.
    static constexpr uint64_t until_aired = UINT64_MAX;
    static constexpr const char *end_tag = "declip_signal_end";

    static sptr make(uint64_t queue_samples, bool starts_idle = false);
};

} // namespace gr::declip
