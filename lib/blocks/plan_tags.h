// SPDX-License-Identifier: GPL-3.0-or-later
// Two ends with different plans give plausible wrong numbers. So a sender tags its first symbol with its
// plan, and each block after it compares that with its own.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/plan.h>

namespace gr::declip
{

//! How much of a plan matters to a block, or holds for a stream.
enum class plan_part { carriers, carriers_and_clipping };

//! Tags the first item of an output. Call it at the start of every work(). `name` is as in Companion.
void announce_plan(gr::block &sender, int port, const plan &link, const char *name, plan_part part);

//! Call it at the start of every work(). On the first call it returns a sentence if the wiring is wrong or
//! two plans differ, here or upstream, and otherwise nothing. The first block to find a fault logs it, and
//! tags its outputs. `link` is null for a block that has no plan.
std::string check_inputs(gr::block &block, const plan *link, const char *name,
                         plan_part part = plan_part::carriers);

namespace wiring
{
//! One sentence if an input of this running block comes from the wrong output of one of ours, and otherwise
//! nothing. What comes from other people's blocks is trusted.
std::string fault_of(gr::block &block, const std::string &name);
} // namespace wiring

} // namespace gr::declip
