// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/declip/radio_feed.h>
#include <gnuradio/declip/radio_guard.h>

#include <csignal>
#include <unistd.h>

// The handler holds up only the thread that crashed. When it returns, the crash takes its usual course.
static void linger_after_a_crash()
{
    struct sigaction action = {};
    action.sa_handler = [](int) { sleep(1); };
    action.sa_flags = SA_RESETHAND;
    for (int crash : {SIGABRT, SIGSEGV})
        sigaction(crash, &action, nullptr);
}

void bind_radio_feed(py::module &module)
{
    module.def("linger_after_a_crash", &linger_after_a_crash, "Gives the other threads a second to finish.");
    bind_block<radio_feed, gr::block>(module, "radio_feed", "Adds the silence that empties a driver's queue.")
        .def(py::init(&radio_feed::make), "queue_samples"_a, "starts_idle"_a = false)
        .def_readonly_static("UNTIL_AIRED", &radio_feed::until_aired);

    py::class_<radio_report>(module, "RadioReport")
        .def_property_readonly("failure",
                               [](const radio_report &report) { // a driver's text may be any bytes
                                   return py::bytes(report.failure).attr("decode")("utf-8", "replace");
                               })
        .def_readonly("underflows", &radio_report::underflows)
        .def_readonly("gap_seconds", &radio_report::gap_seconds);

    bind_block<radio_guard, gr::block>(module, "radio_guard",
                                       "Runs a driver's block, and survives its faults.")
        .def(py::init(&radio_guard::make), "driver"_a, "rate"_a)
        .def("report", &radio_guard::report);
}
