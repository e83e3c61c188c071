// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! The stream tags that the blocks write and follow. Each holds until the next of its name.
namespace gr::declip::tags
{

constexpr const char *channel = "ofdm_sync_chan_taps";    //!< fft_len complex gains, as in gr-digital
constexpr const char *noise_power = "declip_noise_power"; //!< the variance of one received bin
constexpr const char *clip_db = "declip_clip_db";         //!< a number; 100 or more means unclipped
constexpr const char *peak_db = "declip_peak_db"; //!< only if the plan has one; 0 means no second stage
constexpr const char *oversampling = "declip_oversampling"; //!< an integer that divides the plan's
constexpr const char *pattern_index = "declip_index";       //!< this symbol's place in the test pattern
constexpr const char *header = "declip_header";             //!< a frame's header bytes, on its first symbol
constexpr const char *plan = "declip_plan"; //!< the sender's carriers and points, on its first symbol
constexpr const char *plan_warning =
    "declip_plan_warning";                        //!< a sentence on a fault; an empty one withdraws it
constexpr const char *restart = "declip_restart"; //!< on the first item under a changed setting
constexpr const char *side_information = "declip_side_information"; //!< see textbook.h

} // namespace gr::declip::tags
