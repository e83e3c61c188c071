// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/plan.h>

namespace gr::declip
{

struct receiver_status {
    double level_db;       //!< of the input less its DC, over a full-scale tone
    double snr_db;         //!< this and the next two are of the last frame
    double carrier_offset; //!< in carriers
    double drift_ppm;      //!< how much faster the sender's clock runs
    uint64_t frames_seen;
    uint64_t frames_failed; //!< seen, but with a bad header or CRC
    uint64_t frames_lost;   //!< never seen, but missing from the counter
};

/*!
 * \brief The modem's receiving end: samples in, payloads out. Only frames that pass their CRC come out.
 *
 * Port "pdus" sends each payload. If asked for, the stream outputs are the same bytes, tagged packet_len, and
 * then the recovered symbols, for a SER Sink or a constellation. Port "status" sends a receiver_status as a
 * dictionary five times a second and at the end. `threads` of 0 uses every core.
 */
class GR_DECLIP_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    static sptr make(const plan &link, int cp_len, const std::string &method = "auto", int threads = 1,
                     bool bytes = false, bool symbols = false);

    //! A receiver that stops before the Extractor. Its one output is each frame's payload bins, free of
    //! offsets and drift, and tagged with the channel, the noise power, the clip level and the header.
    static sptr make_front_end(const plan &link, int cp_len, const std::string &method = "auto",
                               int threads = 1);

    virtual receiver_status status() const = 0;

    //! Throws, and keeps the old method, if the new one does not suit the plan.
    virtual void set_method(const std::string &method) = 0;
};

} // namespace gr::declip
