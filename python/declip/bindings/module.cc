// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

void bind_amplifier(py::module &module);
void bind_radio_feed(py::module &module);
void bind_resampler(py::module &module);

PYBIND11_MODULE(_native, module)
{
    // These register the base classes of our blocks.
    py::module::import("gnuradio.gr");
    py::module::import("gnuradio.digital");

    bind_plan(module);
    bind_arrays(module);
    bind_measures(module);
    bind_link_blocks(module);
    bind_meter_blocks(module);
    bind_amplifier(module);
    bind_radio(module);
    bind_radio_feed(module);
    bind_resampler(module);
    bind_frames(module);
}
