// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/plan.h>

namespace gr::declip
{

/*!
 * \brief The modem's sending end: payloads in, samples out, with a true peak below 1.
 *
 * `source` is "pdus" (one frame for each message on that port), "bytes" (a stream, cut into frames of
 * `frame_bytes`) or "pattern" (the test pattern, for a SER Sink at the far end). A `frame_bytes` of 0 fills a
 * frame of the usual length. Each frame is followed by `gap` zeros, and a PDU that has no other waiting
 * behind it by enough zeros to bring it through filters and out of the receiver. With `bursts`, a frame
 * carries the tags tx_sob, tx_eob and packet_len.
 *
 * The constellation and the clip levels are the plan's. `code_rate` is "1/2", "2/3", "3/4" or "5/6". A
 * `frame_version` of 0 is the oldest that can send them: 1 unless there is a second stage or another rate
 * than 3/4. `rate_ratio` is the output's sample rate over the modem's.
 */
class GR_DECLIP_API transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    static sptr make(const plan &link, int cp_len, const std::string &source = "bytes", bool coded = true,
                     int frame_bytes = 0, int gap = 0, bool bursts = false, uint64_t seed = 0,
                     int frame_version = 0, const std::string &code_rate = "3/4", double rate_ratio = 1);

    //! Both hold from the next frame on, and the header tells the receiver. A second stage's level follows
    //! the clip level. set_mode takes a built-in constellation, and sends version 2 at that mode's tuned
    //! levels.
    virtual void set_clip_db(double clip_db) = 0;
    virtual void set_mode(const std::string &constellation, const std::string &code_rate) = 0;

    virtual int frame_bytes() const = 0;
    virtual uint64_t frames_sent() const = 0;
};

} // namespace gr::declip
