// SPDX-License-Identifier: GPL-3.0-or-later
#include "frames.h"

#include <spdlog/fmt/fmt.h>

#include <cmath>

namespace gr::declip
{
namespace
{

constexpr double noticeable_saturation = 0.01, strong_spur_db = -15;

} // namespace

receiver_status status_of(const declip_receiver_status &core, int effort)
{
    return {core.level_db,
            core.snr_db,
            core.carrier_offset,
            core.drift_ppm,
            core.frames_seen,
            core.frames_failed,
            core.frames_lost,
            core.saturated,
            core.spur_db,
            core.spur_frequency,
            core.is_mirrored,
            0,
            effort,
            false,
            declip_failure_advice(core.failure)};
}

std::vector<std::string> receiver_status::advice() const
{
    std::vector<std::string> lines;
    if (std::isnan(snr_db)) {
        if (frames_seen > frames_failed)
            lines.emplace_back(
                "No signal now: if the sender has not paused, check its gain and the antennas.");
        else if (std::isinf(level_db))
            lines.emplace_back("No signal: the input is silent. Check the source.");
        else
            lines.emplace_back(
                "No signal: check the frequency, the sample rate, the FFT size and both gains.");
    }
    // Samples that were dropped, or a lowered effort, are reason enough for frames to fail.
    if (!diagnosis.empty() && !std::isnan(snr_db) && !overflows && !is_hurried)
        lines.push_back(diagnosis);
    if (saturated > noticeable_saturation)
        lines.push_back(
            fmt::format("{:.0f}% of the samples are saturated: lower the receiver's gain.", 100 * saturated));
    if (spur_db > strong_spur_db)
        lines.push_back(
            fmt::format("A spur of {:+.0f} dB at {:+.3f} of the sample rate is being filtered out. If frames "
                        "fail, tune away from it.",
                        spur_db, spur_frequency));
    if (overflows)
        lines.push_back(
            fmt::format("The radio dropped samples {} time{}: lower the sample rate, or use more threads.",
                        overflows, overflows > 1 ? "s" : ""));
    if (is_swapped)
        lines.emplace_back("I and Q are swapped. The receiver undoes that, but other programs may not.");
    if (is_hurried)
        lines.push_back(
            fmt::format("The receiver fell behind and lowered its effort to {} rounds: lower the sample "
                        "rate, or use more threads.",
                        effort));
    return lines;
}

} // namespace gr::declip
