// SPDX-License-Identifier: GPL-3.0-or-later
// A sender's levels are set from its plan, and mean nothing for symbols that are not the plan's.
#pragma once

#include "block_log.h"
#include "block_tags.h"

#include <declip/inspection.h>
#include <gnuradio/declip/plan.h>

namespace gr::declip
{

//! Surveys a few of the symbols that a sender is given. It logs what is wrong with them, and tags the outputs
//! with that sentence, or with an empty one when the fault has gone.
class input_watch
{
public:
    //! `name` is the block's name in Companion.
    input_watch(const plan &link, const char *name)
        : d_plan(link), d_name(name), d_labels(link.options().data_count)
    {
    }

    //! Call it for each symbol that the block works on. `offset` is its place in the outputs.
    void look(gr::block &block, const gr_complex *bins, uint64_t offset)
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
            warn(block, text);
        tag_outputs(block, offset, keys().warning, pmt::intern(text), block.alias());
    }

private:
    std::string sentence(declip_survey_verdict verdict, double excess_db) const
    {
        if (verdict == DECLIP_SURVEY_TIME_SAMPLES)
            return "The " + d_name + "'s input looks like time samples: it needs frequency bins, so put it " +
                   "before the inverse FFT.";
        if (verdict == DECLIP_SURVEY_OTHER_CARRIERS)
            return "The " + d_name + "'s input uses carriers that its Plan leaves empty: give the Plan the " +
                   "same carriers, and keep DC in the middle of the vector.";
        if (verdict == DECLIP_SURVEY_OTHER_POWER)
            return "The " + d_name + "'s input is " + std::to_string(std::lround(std::abs(excess_db))) +
                   " dB " + (excess_db > 0 ? "over" : "under") +
                   " the power of its Plan's constellation, which its " +
                   "levels refer to: scale the input, or give the Plan the points that you send.";
        return {};
    }

    const plan d_plan;
    const std::string d_name;
    std::vector<uint16_t> d_labels;
    declip_survey d_survey{};
    declip_survey_verdict d_verdict = DECLIP_SURVEY_FITS;
    double d_excess_db = 0;
    uint64_t d_resume_at = 1; //!< a warning on item 0 would stand for good
};

} // namespace gr::declip
