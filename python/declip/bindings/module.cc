// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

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

PYBIND11_MODULE(_native, module)
{
    bind_plan(module);
    bind_arrays(module);
    bind_measures(module);
    bind_streams(module);
    bind_codes(module);
    bind_packets(module);
    bind_amplifiers(module);
    bind_blocks(module);
    module.def("linger_after_a_crash", &linger_after_a_crash, "Gives the other threads a second to finish.");
}
