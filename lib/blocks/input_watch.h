// SPDX-License-Identifier: GPL-3.0-or-later
// A sender's levels are set from its plan, and mean nothing for symbols that are not the plan's.
#pragma once

#include <declip/inspection.h>
#include <gnuradio/block.h>
#include <gnuradio/declip/plan.h>

namespace gr::declip
{

//! Surveys a few of the symbols that a sender is given. It logs what is wrong with them, and tags the outputs
//! with that sentence, or with an empty one when the fault has gone.
class input_watch
{
public:
    //! `name` is the block's name in Companion.
    input_watch(const plan &link, std::string name, logger_ptr logger);

    //! Call it for each symbol that the block works on. `offset` is its place in the outputs.
    void look(gr::block &block, const gr_complex *bins, uint64_t offset);

private:
    std::string sentence(declip_survey_verdict verdict, double excess_db) const;

    const plan d_plan;
    const std::string d_name;
    const logger_ptr d_logger;
    std::vector<uint16_t> d_labels;
    declip_survey d_survey{};
    declip_survey_verdict d_verdict = DECLIP_SURVEY_FITS;
    double d_excess_db = 0;
    uint64_t d_resume_at = 1; //!< a warning on item 0 would stand for good
};

} // namespace gr::declip
