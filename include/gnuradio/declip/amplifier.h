// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/api.h>

namespace gr::declip
{

/*!
 * \brief A power amplifier that saturates at amplitude 1: Rapp's model, a curve, or an amplifier file.
 *
 * The input is raised by `drive_db` first. <declip/amplifier.h> describes the curve and the taps. With an
 * `oversampling` of 4 or more it acts on the waveform, as a real amplifier does, and with 1 on the samples
 * alone. A `file` takes the place of the smoothness and the curve, and holds as measured at a drive of 0 dB.
 *
 * Output 0 is at the input's rate: the part that stays in the channel. Output 1, which is optional, is the
 * whole signal at the oversampled rate. Neither is delayed, and tags keep their places. So up to 64 samples,
 * and half the filter's length, wait for the next ones or for the end of the stream.
 */
class GR_DECLIP_API amplifier : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<amplifier>;

    static sptr make(double drive_db = 0, double smoothness = 2, const std::vector<gr_complex> &curve = {},
                     const std::vector<gr_complex> &taps = {}, int oversampling = 1,
                     const std::string &file = "");

    virtual void set_drive_db(double drive_db) = 0;
};

} // namespace gr::declip
