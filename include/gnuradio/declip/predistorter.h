// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/api.h>

namespace gr::declip
{

/*!
 * \brief Makes a measured amplifier linear, up to its highest output.
 *
 * `file` describes the amplifier. An input of amplitude `peak` gives its highest output, and a larger one is
 * clipped. The output never passes what was measured, nor full scale.
 *
 * The output's rate is `interpolation` times the input's, and must be at least three times the signal's
 * `bandwidth`, which is a share of the input's rate. `sample_rate` is the input's, in Hz, or 0 if it is not
 * known. The output is not delayed, and tags keep their places. So up to 88 samples wait for the next ones or
 * for the end of the stream. While it is not `enabled`, it only interpolates.
 */
class GR_DECLIP_API predistorter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<predistorter>;

    static sptr make(const std::string &file, double peak = 0.9, int interpolation = 4, double bandwidth = 1,
                     double sample_rate = 0, bool enabled = true);

    virtual void set_peak(double peak) = 0;
    virtual void set_enabled(bool enabled) = 0;
};

} // namespace gr::declip
