// SPDX-License-Identifier: GPL-3.0-or-later
// The modem's blocks, and the equalizer for the stock chain.
#include "bindings.h"

#include <gnuradio/declip/frame_decoder.h>
#include <gnuradio/declip/ofdm_equalizer.h>
#include <gnuradio/declip/receiver.h>
#include <gnuradio/declip/transmitter.h>

using without_gil = py::call_guard<py::gil_scoped_release>;

void bind_radio(py::module &module)
{
    module.attr("FRAME_VERSION") = DECLIP_FRAME_VERSION;
    module.attr("LATEST_FRAME_VERSION") = DECLIP_LATEST_FRAME_VERSION;
    module.attr("DEFAULT_EFFORT") = DECLIP_DEFAULT_EFFORT;

    bind_block<transmitter, gr::block>(module, "transmitter", "The modem's sending end.")
        .def(py::init(&transmitter::make), "plan"_a, "cp_len"_a = 32, "source"_a = "bytes", "coded"_a = true,
             "frame_bytes"_a = 0, "gap"_a = 0, "bursts"_a = false, "seed"_a = 0, "frame_version"_a = 0,
             "code_rate"_a = "3/4", "rate_ratio"_a = 1.0)
        .def("set_mode", &transmitter::set_mode, "constellation"_a, "code_rate"_a = "3/4", without_gil())
        .def("set_clip_db", &transmitter::set_clip_db, "clip_db"_a, without_gil())
        .def("frame_bytes", &transmitter::frame_bytes)
        .def("frames_sent", &transmitter::frames_sent);

    py::class_<receiver_status>(module, "ReceiverStatus")
        .def_readonly("level_db", &receiver_status::level_db)
        .def_readonly("snr_db", &receiver_status::snr_db)
        .def_readonly("carrier_offset", &receiver_status::carrier_offset, "In carriers.")
        .def_readonly("drift_ppm", &receiver_status::drift_ppm)
        .def_readonly("frames_seen", &receiver_status::frames_seen)
        .def_readonly("frames_failed", &receiver_status::frames_failed)
        .def_readonly("frames_lost", &receiver_status::frames_lost)
        .def_readonly("saturated", &receiver_status::saturated)
        .def_readonly("spur_db", &receiver_status::spur_db)
        .def_readonly("spur_frequency", &receiver_status::spur_frequency)
        .def_readonly("is_swapped", &receiver_status::is_swapped)
        .def_readonly("overflows", &receiver_status::overflows)
        .def_readonly("effort", &receiver_status::effort)
        .def_readonly("is_hurried", &receiver_status::is_hurried)
        .def_readonly("diagnosis", &receiver_status::diagnosis)
        .def_property_readonly("advice", &receiver_status::advice, "A sentence for each thing that is wrong.")
        .def("__repr__", [](const receiver_status &s) {
            const py::str link = py::str("SNR {:.1f} dB, offset {:+.2f} carriers, clock {:+.0f} ppm")
                                     .format(s.snr_db, s.carrier_offset, s.drift_ppm);
            const py::str frames = py::str("{}, frames: {} seen, {} failed, {} lost")
                                       .format(std::isnan(s.snr_db) ? py::str("no signal now") : link,
                                               s.frames_seen, s.frames_failed, s.frames_lost);
            return py::str("level {:.1f} dBFS, {}")
                .format(s.level_db, s.frames_seen ? frames : py::str("no frames seen"));
        });

    bind_block<receiver, gr::block>(module, "receiver", "The modem's receiving end.")
        .def(py::init(&receiver::make), "plan"_a, "cp_len"_a = 32, "method"_a = "auto", "threads"_a = 1,
             "bytes"_a = false, "symbols"_a = false, "effort"_a = DECLIP_DEFAULT_EFFORT, "live"_a = false,
             "rate_ratio"_a = 1.0)
        .def("set_effort", &receiver::set_effort, "effort"_a, without_gil())
        .def("set_live", &receiver::set_live, "live"_a)
        .def("status", &receiver::status)
        .def("curve", &receiver::curve, "The sender's amplifier as learnt so far, or None.")
        .def("set_method", &receiver::set_method, "method"_a, without_gil());
    module.def("front_end", &receiver::make_front_end, "plan"_a, "cp_len"_a = 32, "method"_a = "auto",
               "threads"_a = 1, "A receiver that gives tagged bins, for the extractor.");

    bind_block<frame_decoder>(module, "frame_decoder",
                              "Decodes the front end's frames, once they are recovered.")
        .def(py::init(&frame_decoder::make), "plan"_a, "cp_len"_a = 32)
        .def("frames_failed", &frame_decoder::frames_failed);

    py::class_<ofdm_equalizer, gr::digital::ofdm_equalizer_base, ofdm_equalizer::sptr>(
        module, "ofdm_equalizer", "Gives gr-digital's OFDM Frame Equalizer recovery.")
        .def(py::init(&ofdm_equalizer::make), "plan"_a, "cp_len"_a, "method"_a = "auto",
             "length_tag_key"_a = "packet_len")
        .def("set_clip_db", &ofdm_equalizer::set_clip_db, "clip_db"_a)
        .def("curve", &ofdm_equalizer::curve, "The amplifier's, as the method learn has it now, or None.");
}
