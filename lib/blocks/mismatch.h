// SPDX-License-Identifier: GPL-3.0-or-later
// Says why the symbols that reach an error meter do not match the test pattern.
#pragma once

#include <declip/inspection.h>
#include <gnuradio/declip/plan.h>

#include <algorithm>
#include <cmath>
#include <string>

namespace gr::declip::mismatch
{

constexpr double max_degrees = 20;

inline std::string counted(int count, const std::string &unit)
{
    return std::to_string(std::abs(count)) + " " + unit + (std::abs(count) == 1 ? "" : "s");
}

// Clipping shrinks the points too, to no less than about 3 dB under the clip level.
inline bool is_off_in_gain(const declip_mismatch &found, double clip_db)
{
    const bool is_weak = found.gain_db < std::min(clip_db, 0.) - 4;
    return found.explained > 0.6 && (found.gain_db > 2 || is_weak || std::abs(found.degrees) > max_degrees);
}

inline std::string cause_in(const declip_mismatch &found, int fft_len, double clip_db)
{
    const std::string remedy = " The link has no synchronisation: use a Block Fading Channel, or put a "
                               "stock channel between a Declip Transmitter and Receiver.";
    if (!found.is_related)
        return "check that the Seed and the Plan are the sender's, and that no block on the way mixes, "
               "filters or transforms them.";
    if (found.shift == fft_len / 2)
        return "the two halves of each are swapped, so one FFT has Shift on and the other has not.";
    if (found.shift)
        return "their bins have moved by " + counted(found.shift, "place") +
               ", as they do when a stock block such as the Channel Model delays the stream." + remedy;
    if (found.delay)
        return "they come " + counted(found.delay, "sample") + (found.delay > 0 ? " late" : " early") +
               ", as they do behind a stock block such as the Channel Model." + remedy;
    if (!is_off_in_gain(found, clip_db))
        return "there is too much noise or distortion.";
    if (std::abs(found.degrees) > max_degrees)
        return "they are turned by " + std::to_string(std::lround(found.degrees)) +
               " degrees, and no tag tells the receiver of that.";
    // No figure is given, since recovery takes a wrong scale for clipping and changes it.
    return std::string("they are too ") + (found.gain_db > 0 ? "strong" : "weak") +
           ", and no tag tells the receiver of that gain. Note that a stock FFT is not normalised.";
}

//! For `bins` that should be symbol number `index` of the pattern. A meter can keep its place on a few right
//! points, such as those near DC. It then counts true errors, so only a plain cause is worth a sentence.
inline std::string explain(const plan &link, const gr_complex *bins, uint64_t seed, uint64_t index,
                           double clip_db, bool is_locked)
{
    if (std::all_of(bins, bins + link.fft_len(), [](gr_complex value) { return value == 0.f; }))
        return {};
    std::vector<gr_complex> scratch(link.fft_len());
    const auto found = declip_find_mismatch(link.core(), bins, seed, index, scratch.data());
    if (is_locked && !(found.is_related && (found.shift || found.delay || is_off_in_gain(found, clip_db))))
        return {};
    return "Symbols arrive, but do not match the test pattern: " + cause_in(found, link.fft_len(), clip_db);
}

} // namespace gr::declip::mismatch
