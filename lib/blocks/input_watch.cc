// SPDX-License-Identifier: GPL-3.0-or-later
#include "input_watch.h"

#include "link_tags.h"
#include "plan_tags.h"

#include <cmath>

namespace gr::declip
{

input_watch::input_watch(const plan &link, std::string name, logger_ptr logger)
    : d_plan(link), d_name(std::move(name)), d_logger(std::move(logger)), d_labels(link.options().data_count)
{
}

std::string input_watch::sentence(declip_survey_verdict verdict, double excess_db) const
{
    if (verdict == DECLIP_SURVEY_TIME_SAMPLES)
        return "The " + d_name + "'s input looks like time samples: it needs frequency bins, so put it " +
               "before the inverse FFT.";
    if (verdict == DECLIP_SURVEY_OTHER_CARRIERS)
        return "The " + d_name + "'s input uses carriers that its Plan leaves empty: give the Plan the " +
               "same carriers, and keep DC in the middle of the vector.";
    if (verdict == DECLIP_SURVEY_OTHER_POWER)
        return "The " + d_name + "'s input is " + std::to_string(std::lround(std::abs(excess_db))) + " dB " +
               (excess_db > 0 ? "over" : "under") + " the power of its Plan's constellation, which its " +
               "levels refer to: scale the input, or give the Plan the points that you send.";
    return {};
}

void input_watch::look(gr::block &block, const gr_complex *bins, uint64_t offset)
{
    constexpr uint64_t rest = 256; // symbols between two surveys
    if (offset < d_resume_at)
        return;
    double excess_db;
    declip_survey_add(&d_survey, d_plan.core(), bins, d_labels.data());
    const auto verdict = declip_survey_judge(&d_survey, d_plan.core(), &excess_db);
    if (verdict == DECLIP_SURVEY_TOO_SHORT)
        return;
    d_survey = {};
    d_resume_at = offset + rest;
    const bool is_new_kind = verdict != d_verdict;
    if (!is_new_kind && (verdict != DECLIP_SURVEY_OTHER_POWER || std::abs(excess_db - d_excess_db) < 1))
        return;
    d_verdict = verdict;
    d_excess_db = excess_db;
    const std::string text = sentence(verdict, excess_db);
    if (is_new_kind && !text.empty())
        d_logger->warn("{}", text);
    tag_outputs(block, offset, keys().warning, pmt::intern(text), block.alias());
}

} // namespace gr::declip
