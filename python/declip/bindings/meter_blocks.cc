// SPDX-License-Identifier: GPL-3.0-or-later
// The headless meters.
#include "bindings.h"

#include <gnuradio/declip/papr_probe.h>
#include <gnuradio/declip/ser_probe.h>
#include <gnuradio/declip/snapshot_probe.h>

namespace
{

py::tuple latest(const snapshot_probe &probe)
{
    const snapshot now = probe.latest();
    py::list inputs;
    for (const auto &values : now.inputs)
        inputs.append(complex_array(values.size(), values.data()));
    return py::make_tuple(inputs, now.clip_db, now.oversampling);
}

py::str describe(const error_reading &reading)
{
    if (!reading.locked)
        return "no signal";
    if (!reading.errors)
        return py::str("0 errors in {:,} symbols").format(reading.points);
    return py::str("{:.1e} ({:,} errors in {:,} symbols)")
        .format(reading.ser, reading.errors, reading.points);
}

} // namespace

void bind_limiter(py::module &module);

void bind_meter_blocks(py::module &module)
{
    bind_limiter(module);

    const py::call_guard<py::gil_scoped_release> unlocked;

    bind_block<papr_probe>(module, "papr_probe",
                           "Measures the PAPR of samples, or of bins if fft_len is given.")
        .def(py::init(&papr_probe::make), "symbol_len"_a = 256, "oversampling"_a = 4, "gate"_a = true,
             "fft_len"_a = 0, "bandwidth"_a = 0.0, "spacing"_a = 0.0)
        .def("papr_db", &papr_probe::papr_db, "share"_a = 1e-3, unlocked)
        .def("ungated_papr_db", &papr_probe::ungated_papr_db, "share"_a = 1e-3, unlocked)
        .def("ccdf", &papr_probe::ccdf, "levels_db"_a, unlocked)
        .def("summary", &papr_probe::summary, unlocked)
        .def("spectrum", &papr_probe::spectrum, unlocked)
        .def("leakage", &papr_probe::leakage, unlocked)
        .def("has_enough_for_leakage", &papr_probe::has_enough_for_leakage, unlocked)
        .def("set_restarts_on_change", &papr_probe::set_restarts_on_change, "on"_a, unlocked)
        .def("plan_warning", &papr_probe::plan_warning, unlocked)
        .def("reset", &papr_probe::reset, unlocked);

    py::class_<error_reading>(module, "ErrorReading")
        .def_readonly("errors", &error_reading::errors)
        .def_readonly("points", &error_reading::points, "The constellation points counted.")
        .def_readonly("bit_errors", &error_reading::bit_errors)
        .def_readonly("bits", &error_reading::bits)
        .def_readonly("symbols", &error_reading::symbols, "The OFDM symbols counted.")
        .def_readonly("lost_symbols", &error_reading::lost_symbols)
        .def_readonly("ser", &error_reading::ser)
        .def_readonly("low", &error_reading::low)
        .def_readonly("high", &error_reading::high)
        .def_readonly("locked", &error_reading::locked)
        .def_readonly("evm", &error_reading::evm, "The rms error over the rms of the sent points.")
        .def_readonly("clip_db", &error_reading::clip_db, "As last tagged, or NaN.")
        .def("__repr__", &describe);

    bind_block<ser_probe>(module, "ser_probe", "Counts errors against the test pattern.")
        .def(py::init(&ser_probe::make), "plan"_a, "seed"_a = 0)
        .def("reading", &ser_probe::reading, unlocked)
        .def("plan_warning", &ser_probe::plan_warning, unlocked)
        .def("mismatch", &ser_probe::mismatch, unlocked)
        .def("restarts", &ser_probe::restarts, unlocked)
        .def("set_restarts_on_change", &ser_probe::set_restarts_on_change, "on"_a, unlocked)
        .def("reset", &ser_probe::reset, unlocked);

    bind_block<snapshot_probe>(module, "snapshot_probe",
                               "Keeps the latest vectors of its inputs for a display.")
        .def(py::init(&snapshot_probe::make), "widths"_a, "depth"_a = 1)
        .def("expect", &snapshot_probe::expect, "plan"_a, "name"_a)
        .def("plan_warning", &snapshot_probe::plan_warning, unlocked)
        .def("latest", &latest, "The inputs' values, and the clip level and oversampling last tagged.");
}
