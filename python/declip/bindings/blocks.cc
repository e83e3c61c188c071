// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks, and the readings that only they give.
#include "bindings.h"

#include "blocks/limiter_core.h"

#include <gnuradio/declip/amplifier.h>
#include <gnuradio/declip/clipper.h>
#include <gnuradio/declip/clipper_source.h>
#include <gnuradio/declip/compensator.h>
#include <gnuradio/declip/estimator.h>
#include <gnuradio/declip/extractor.h>
#include <gnuradio/declip/fading_channel.h>
#include <gnuradio/declip/frame_decoder.h>
#include <gnuradio/declip/ofdm_equalizer.h>
#include <gnuradio/declip/papr_probe.h>
#include <gnuradio/declip/peak_limiter.h>
#include <gnuradio/declip/predistorter.h>
#include <gnuradio/declip/radio_feed.h>
#include <gnuradio/declip/radio_guard.h>
#include <gnuradio/declip/receiver.h>
#include <gnuradio/declip/recovery.h>
#include <gnuradio/declip/ser_probe.h>
#include <gnuradio/declip/snapshot_probe.h>
#include <gnuradio/declip/soft_demapper.h>
#include <gnuradio/declip/textbook.h>
#include <gnuradio/declip/tone_reserver.h>
#include <gnuradio/declip/transmitter.h>

namespace
{

//! The `names` are those of the arguments of Block::make.
template <typename Block, typename Base = gr::sync_block, typename... Names>
auto bind_block(py::module &module, const char *name, const char *doc, const Names &...names)
{
    bound_class<Block, Base, gr::basic_block, std::shared_ptr<Block>> type(module, name, doc);
    type.def(py::init(&Block::make), names...);
    return type;
}

template <typename Block, typename... Names>
void bind_clipping(py::module &module, const char *name, const char *doc, const Names &...names)
{
    bind_block<Block>(module, name, doc, names...)
        .method("set_clip_db", &Block::set_clip_db, "clip_db"_a)
        .method("clip_db", &Block::clip_db)
        .method("set_peak_db", &Block::set_peak_db, "peak_db"_a)
        .method("set_oversampling", &Block::set_oversampling, "oversampling"_a);
}

template <typename Block>
void bind_estimating(py::module &module, const char *name, const char *doc)
{
    bind_block<Block>(module, name, doc, "plan"_a, "method"_a = "auto", "noise_power"_a = 1e-3,
                      "threads"_a = 1, "variance"_a = false, "clip_signal"_a = false)
        .method("set_method", &Block::set_method, "method"_a)
        .method("method", &Block::method)
        .method("curve", &Block::curve, "The amplifier's, as the method learn has it now, or None.")
        .method("set_noise_power", &Block::set_noise_power, "noise_power"_a)
        .method("set_clip_db", &Block::set_clip_db, "clip_db"_a);
}

void bind_link_blocks(py::module &module)
{
    bind_clipping<clipper_source>(module, "clipper_source", "Sends the seeded test pattern, clipped.",
                                  "plan"_a, "seed"_a = 0, "symbols"_a = 0);
    bind_clipping<clipper>(module, "clipper", "Clips vectors of bins.", "plan"_a, "skip"_a = 0,
                           "length_tag_key"_a = "packet_len");
    bind_block<tone_reserver>(module, "tone_reserver", "Tellado's tone reservation.", "plan"_a,
                              "max_iterations"_a = 0);
    bind_block<textbook_reducer>(module, "textbook_reducer",
                                 "Selected mapping, partial sequences or companding.", "plan"_a,
                                 "method"_a = "slm")
        .method("set_method", &textbook_reducer::set_method, "method"_a);
    bind_block<textbook_restorer>(module, "textbook_restorer", "Equalizes, and undoes a textbook_reducer.",
                                  "plan"_a);
    bind_block<fading_channel>(module, "fading_channel", "Rayleigh block fading and noise, both tagged.",
                               "plan"_a, "snr_db"_a = 30.0, "taps"_a = 32, "hold"_a = 1, "seed"_a = 0)
        .method("set_snr_db", &fading_channel::set_snr_db, "snr_db"_a)
        .method("set_taps", &fading_channel::set_taps, "taps"_a)
        .method("snr_db", &fading_channel::snr_db);
    bind_block<extractor>(module, "extractor", "Equalizes, and parts the reserved tones from the rest.",
                          "plan"_a);
    bind_estimating<estimator>(module, "estimator", "Works out what was clipped.");
    bind_block<compensator>(module, "compensator",
                            "Subtracts the estimator's correction from the data tones.", "plan"_a);
    bind_estimating<recovery>(module, "recovery", "The extractor, the estimator and the compensator in one.");
    bind_block<soft_demapper>(module, "soft_demapper", "Symbols and variances to log-likelihood ratios.",
                              "plan"_a);
}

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

void bind_meter_blocks(py::module &module)
{
    bind_block<papr_probe>(module, "papr_probe",
                           "Measures the PAPR of samples, or of bins if fft_len is given.",
                           "symbol_len"_a = 256, "oversampling"_a = 4, "gate"_a = true, "fft_len"_a = 0,
                           "bandwidth"_a = 0.0, "spacing"_a = 0.0)
        .method("papr_db", &papr_probe::papr_db, "share"_a = 1e-3)
        .method("ungated_papr_db", &papr_probe::ungated_papr_db, "share"_a = 1e-3)
        .method("ccdf", &papr_probe::ccdf, "levels_db"_a)
        .method("summary", &papr_probe::summary)
        .method("spectrum", &papr_probe::spectrum)
        .method("leakage", &papr_probe::leakage)
        .method("has_enough_for_leakage", &papr_probe::has_enough_for_leakage)
        .method("set_restarts_on_change", &papr_probe::set_restarts_on_change, "on"_a)
        .method("plan_warning", &papr_probe::plan_warning)
        .method("reset", &papr_probe::reset);

    bound_class<error_reading>(module, "ErrorReading")
        .attribute("errors", &error_reading::errors)
        .attribute("points", &error_reading::points, "The constellation points counted.")
        .attribute("bit_errors", &error_reading::bit_errors)
        .attribute("bits", &error_reading::bits)
        .attribute("symbols", &error_reading::symbols, "The OFDM symbols counted.")
        .attribute("lost_symbols", &error_reading::lost_symbols)
        .attribute("ser", &error_reading::ser)
        .attribute("low", &error_reading::low)
        .attribute("high", &error_reading::high)
        .attribute("locked", &error_reading::locked)
        .attribute("evm", &error_reading::evm, "The rms error over the rms of the sent points.")
        .attribute("clip_db", &error_reading::clip_db, "As last tagged, or NaN.")
        .method("__repr__", &describe);

    bind_block<ser_probe>(module, "ser_probe", "Counts errors against the test pattern.", "plan"_a,
                          "seed"_a = 0)
        .method("reading", &ser_probe::reading)
        .method("plan_warning", &ser_probe::plan_warning)
        .method("mismatch", &ser_probe::mismatch)
        .method("restarts", &ser_probe::restarts)
        .method("set_restarts_on_change", &ser_probe::set_restarts_on_change, "on"_a)
        .method("reset", &ser_probe::reset);

    bind_block<snapshot_probe>(module, "snapshot_probe",
                               "Keeps the latest vectors of its inputs for a display.", "widths"_a,
                               "depth"_a = 1)
        .method("expect", &snapshot_probe::expect, "plan"_a, "name"_a)
        .method("plan_warning", &snapshot_probe::plan_warning)
        .method("latest", &latest, "The inputs' values, and the clip level and oversampling last tagged.");
}

void bind_amplifier_blocks(py::module &module)
{
    bind_block<amplifier, gr::block>(
        module, "amplifier", "A power amplifier: Rapp's model, a curve, or an amplifier file.",
        "drive_db"_a = 0.0, "smoothness"_a = 2.0, "curve"_a = std::vector<gr_complex>(),
        "taps"_a = std::vector<gr_complex>(), "oversampling"_a = 1, "file"_a = "")
        .method("set_drive_db", &amplifier::set_drive_db, "drive_db"_a);
    bind_block<predistorter, gr::block>(
        module, "predistorter", "Makes a measured amplifier linear, up to its highest output.", "file"_a,
        "peak"_a = 0.9, "interpolation"_a = 4, "bandwidth"_a = 1.0, "sample_rate"_a = 0.0, "enabled"_a = true)
        .method("set_peak", &predistorter::set_peak, "peak"_a)
        .method("set_enabled", &predistorter::set_enabled, "enabled"_a);
    bind_block<peak_limiter, gr::block>(
        module, "peak_limiter", "Holds the true peak of any stream to a limit.", "papr_db"_a = 7.0,
        "peak"_a = 0.0, "max_evm_db"_a = 0.0, "bands"_a = band_edges(), "length_tag"_a = "packet_len")
        .method("set_papr_db", &peak_limiter::set_papr_db, "papr_db"_a)
        .method("set_peak", &peak_limiter::set_peak, "peak"_a)
        .method("set_max_evm_db", &peak_limiter::set_max_evm_db, "max_evm_db"_a)
        .method("status", &peak_limiter::status)
        .method(
            "evm_db", +[](const peak_limiter &block) { return block.status().evm_db; });
}

void bind_modem_blocks(py::module &module)
{
    bind_block<transmitter, gr::block>(module, "transmitter", "The modem's sending end.", "plan"_a,
                                       "cp_len"_a = 32, "source"_a = "bytes", "coded"_a = true,
                                       "frame_bytes"_a = 0, "gap"_a = 0, "bursts"_a = false, "seed"_a = 0,
                                       "frame_version"_a = 0, "code_rate"_a = "3/4", "rate_ratio"_a = 1.0)
        .method("set_mode", &transmitter::set_mode, "constellation"_a, "code_rate"_a = "3/4")
        .method("set_clip_db", &transmitter::set_clip_db, "clip_db"_a)
        .method("frame_bytes", &transmitter::frame_bytes)
        .method("frames_sent", &transmitter::frames_sent);

    bind_block<receiver, gr::block>(module, "receiver", "The modem's receiving end.", "plan"_a,
                                    "cp_len"_a = 32, "method"_a = "auto", "threads"_a = 1, "bytes"_a = false,
                                    "symbols"_a = false, "effort"_a = DECLIP_DEFAULT_EFFORT, "live"_a = false,
                                    "rate_ratio"_a = 1.0)
        .method("set_effort", &receiver::set_effort, "effort"_a)
        .method("set_live", &receiver::set_live, "live"_a)
        .method("status", &receiver::status)
        .method("curve", &receiver::curve, "The sender's amplifier as learnt so far, or None.")
        .method("set_method", &receiver::set_method, "method"_a);
    module.def("front_end", &receiver::make_front_end, "plan"_a, "cp_len"_a = 32, "method"_a = "auto",
               "threads"_a = 1, "A receiver that gives tagged bins, for the extractor.");

    bind_block<frame_decoder>(module, "frame_decoder",
                              "Decodes the front end's frames, once they are recovered.", "plan"_a,
                              "cp_len"_a = 32)
        .method("frames_failed", &frame_decoder::frames_failed);

    bound_class<ofdm_equalizer, gr::digital::ofdm_equalizer_base, ofdm_equalizer::sptr>(
        module, "ofdm_equalizer", "Gives gr-digital's OFDM Frame Equalizer recovery.")
        .method("set_clip_db", &ofdm_equalizer::set_clip_db, "clip_db"_a)
        .method("curve", &ofdm_equalizer::curve, "The amplifier's, as the method learn has it now, or None.")
        .def(py::init(&ofdm_equalizer::make), "plan"_a, "cp_len"_a, "method"_a = "auto",
             "length_tag_key"_a = "packet_len");
}

void bind_radio_blocks(py::module &module)
{
    bind_block<radio_feed, gr::block>(module, "radio_feed", "Adds the silence that empties a driver's queue.",
                                      "queue_samples"_a, "starts_idle"_a = false)
        .attr("UNTIL_AIRED") = radio_feed::until_aired;

    bound_class<radio_report>(module, "RadioReport")
        .attribute("failure",
                   [](const radio_report &report) { // a driver's text may be any bytes
                       return py::bytes(report.failure).attr("decode")("utf-8", "replace");
                   })
        .attribute("underflows", &radio_report::underflows)
        .attribute("gap_seconds", &radio_report::gap_seconds);

    bind_block<radio_guard, gr::block>(
        module, "radio_guard", "Runs a driver's block, and survives its faults.", "driver"_a, "rate"_a)
        .method("report", &radio_guard::report);
}

} // namespace

void bind_blocks(py::module &module)
{
    // These register the base classes.
    py::module::import("gnuradio.gr");
    py::module::import("gnuradio.digital");

    bind_link_blocks(module);
    bind_meter_blocks(module);
    bind_amplifier_blocks(module);
    bind_modem_blocks(module);
    bind_radio_blocks(module);
}
