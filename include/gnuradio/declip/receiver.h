// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <declip/modem.h>
#include <gnuradio/block.h>
#include <gnuradio/declip/plan.h>

#include <optional>

namespace gr::declip
{

struct GR_DECLIP_API receiver_status {
    double level_db;       //!< of the input less its DC, over a full-scale tone
    double snr_db;         //!< of the last frame. NaN if there has been none for a million samples
    double carrier_offset; //!< of the last frame, in carriers
    double drift_ppm;      //!< how much faster the sender's clock runs
    uint64_t frames_seen;
    uint64_t frames_failed; //!< seen, but with a bad header or CRC, or cut short
    uint64_t frames_lost;   //!< never seen, but missing from the counter

    double saturated;      //!< the share of the I and Q values that sit at full scale
    double spur_db;        //!< what is being filtered out, over the rest. Minus infinity if nothing is
    double spur_frequency; //!< as a share of the modem's sample rate
    bool is_swapped;       //!< I and Q
    uint64_t overflows;    //!< the times that the source has tagged a gap in its samples
    int effort;            //!< the most rounds that a codeword now gets
    bool is_hurried;       //!< that is fewer than were asked for
    std::string diagnosis; //!< the likely reason why frames are failing, with its fix. Empty if they are not

    //! A sentence for each thing that is wrong, with its fix.
    std::vector<std::string> advice() const;
};

/*!
 * \brief The modem's receiving end: samples in, payloads out. Only frames that pass their CRC come out.
 *
 * It reads every frame version and mode. Port "pdus" sends each payload, with its SNR, its mode and its
 * offsets. If asked for, the stream outputs are the same bytes, tagged packet_len, and then the recovered
 * symbols, for a SER Sink or a constellation. Port "status" sends a receiver_status as a dictionary five
 * times a second and at the end. `threads` of 0 uses every core. `rate_ratio` is the input's sample rate over
 * the modem's.
 *
 * A codeword gets at most `effort` rounds of recovery. If `live`, it gets fewer while samples are piling up,
 * which suits a radio and not a recording.
 */
class GR_DECLIP_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    static sptr make(const plan &link, int cp_len, const std::string &method = "auto", int threads = 1,
                     bool bytes = false, bool symbols = false, int effort = DECLIP_DEFAULT_EFFORT,
                     bool live = false, double rate_ratio = 1);

    //! A receiver that stops before the Extractor. Its one output is each frame's payload bins, free of
    //! offsets and drift, and tagged with the channel, the noise power, the clip level and the header.
    static sptr make_front_end(const plan &link, int cp_len, const std::string &method = "auto",
                               int threads = 1);

    virtual receiver_status status() const = 0;

    //! The sender's amplifier, as learnt from frames of version 2. Port "curve" sends it ten times a second.
    virtual std::optional<declip_curve> curve() const = 0;

    //! Throws, and keeps the old method, if the new one does not suit the plan.
    virtual void set_method(const std::string &method) = 0;
    virtual void set_effort(int effort) = 0;
    virtual void set_live(bool live) = 0;
};

} // namespace gr::declip
