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
 * `frame_bytes`) or "pattern" (the test pattern, for a SER Sink at the far end). A `frame_bytes` of 0 fills
 * about 24 symbols. Each frame is followed by `gap` zeros. With `bursts`, it carries the tags tx_sob, tx_eob
 * and packet_len.
 */
class GR_DECLIP_API transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    static sptr make(const plan &link, int cp_len, const std::string &source = "bytes", bool coded = true,
                     int frame_bytes = 0, int gap = 0, bool bursts = false, uint64_t seed = 0);

    //! From the next frame on. The header tells the receiver.
    virtual void set_clip_db(double clip_db) = 0;
    virtual int frame_bytes() const = 0;
    virtual uint64_t frames_sent() const = 0;
};

} // namespace gr::declip
