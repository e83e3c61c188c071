// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/declip/radio_feed.h>

void bind_radio_feed(py::module &module)
{
    bind_block<radio_feed, gr::block>(module, "radio_feed", "Adds the silence that empties a driver's queue.")
        .def(py::init(&radio_feed::make), "queue_samples"_a, "starts_idle"_a = false);
}
