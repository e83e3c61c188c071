// SPDX-License-Identifier: GPL-3.0-or-later
// Every port of the link carries the same type, so Companion lets any output meet any input. This finds the
// connections that make no sense.
#pragma once

#include <gnuradio/block.h>

namespace gr::declip
{

//! One sentence if an input of this running block comes from the wrong output of one of ours, and otherwise
//! nothing. `name` is the block's name in Companion. What comes from other people's blocks is trusted.
std::string wiring_fault(gr::block &block, const std::string &name);

} // namespace gr::declip
