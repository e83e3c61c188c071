// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <declip/curve.h>
#include <gnuradio/declip/plan.h>
#include <gnuradio/digital/ofdm_equalizer_base.h>

#include <optional>

namespace gr::declip
{

/*!
 * \brief Gives gr-digital's OFDM Frame Equalizer recovery. Its output is not sliced.
 *
 * The sync word must sound every occupied carrier. The tag `length_tag_key`, if a frame has it, counts its
 * constellation points, and so tells which carriers of the last symbol are padding.
 */
class GR_DECLIP_API ofdm_equalizer : public gr::digital::ofdm_equalizer_base
{
public:
    using sptr = std::shared_ptr<ofdm_equalizer>;
    using ofdm_equalizer_base::ofdm_equalizer_base;

    static sptr make(const plan &link, int cp_len, const std::string &method = "auto",
                     const std::string &length_tag_key = "packet_len");

    //! The stock header does not carry the level, so set it at both ends.
    virtual void set_clip_db(double clip_db) = 0;

    //! The amplifier's, once the method `learn` has seen a frame.
    virtual std::optional<declip_curve> curve() const = 0;
};

} // namespace gr::declip
