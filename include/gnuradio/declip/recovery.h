// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <declip/curve.h>
#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::declip
{

/*!
 * \brief The Extractor, the Estimator and the Compensator in one: received bins in, symbols out.
 *
 * The oracles take the unclipped symbols on input 1. The optional outputs and the tags are the Estimator's.
 */
class GR_DECLIP_API recovery : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<recovery>;

    static sptr make(const plan &link, const std::string &method = "auto", float noise_power = 1e-3f,
                     int threads = 1, bool variance = false, bool clip_signal = false);

    //! Throws, and keeps the old method, if the new one does not suit the plan.
    virtual void set_method(const std::string &method) = 0;
    virtual std::string method() const = 0;

    //! The values that hold until a tag gives others.
    virtual void set_noise_power(float noise_power) = 0;
    virtual void set_clip_db(double clip_db) = 0;

    //! The amplifier's, once the method `learn` has seen a symbol. Port "curve" sends it ten times a second.
    virtual std::optional<declip_curve> curve() const = 0;
};

} // namespace gr::declip
