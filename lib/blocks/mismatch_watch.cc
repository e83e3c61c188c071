// SPDX-License-Identifier: GPL-3.0-or-later
#include "mismatch_watch.h"

#include <declip/inspection.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::declip
{
namespace
{

constexpr double max_degrees = 20;

std::string counted(int count, const std::string &unit)
{
    return std::to_string(std::abs(count)) + " " + unit + (std::abs(count) == 1 ? "" : "s");
}

// Clipping shrinks the points too, to no less than about 3 dB under the clip level.
bool is_off_in_gain(const declip_mismatch &found, double clip_db)
{
    const bool is_weak = found.gain_db < std::min(clip_db, 0.) - 4;
    return found.explained > 0.6 && (found.gain_db > 2 || is_weak || std::abs(found.degrees) > max_degrees);
}

std::string cause_in(const declip_mismatch &found, int fft_len, double clip_db)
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

} // namespace

// A meter can keep its place on a few right points, such as those near DC. It then counts true errors, so
// only a plain cause is worth a warning.
std::string mismatch_watch::explanation(const gr_complex *bins, bool is_locked)
{
    if (std::all_of(bins, bins + d_plan.fft_len(), [](gr_complex value) { return value == 0.f; }))
        return {};
    const auto found = declip_find_mismatch(d_plan.core(), bins, d_seed, d_index, d_scratch.data());
    if (is_locked && !(found.is_related && (found.shift || found.delay || is_off_in_gain(found, d_clip_db))))
        return {};
    return "Symbols arrive, but do not match the test pattern: " +
           cause_in(found, d_plan.fft_len(), d_clip_db);
}

void mismatch_watch::look(const gr_complex *bins, const declip_error_reading &reading)
{
    constexpr uint64_t patience = 16, period = 1024; // symbols
    const declip_error_count now = reading.points, before = std::exchange(d_counted, now);
    const bool matches =
        now.trials > before.trials && 3 * (now.errors - before.errors) < now.trials - before.trials;
    d_misses = matches ? 0 : d_misses + 1;
    if (matches)
        d_sentence.clear();
    else if (d_misses % period == patience)
        d_sentence = explanation(bins, reading.locked);
    d_index++;
}

} // namespace gr::declip
