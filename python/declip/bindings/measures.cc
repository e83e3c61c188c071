// SPDX-License-Identifier: GPL-3.0-or-later
// Closed forms and meters, outside any flowgraph.
#include "bindings.h"

#include "bench/baselines.h"

#include <declip/error_meter.h>
#include <declip/leakage.h>
#include <declip/papr_meter.h>
#include <declip/theory.h>
#include <gnuradio/fft/fft.h>

namespace
{

// It keeps the GIL, which is what lets Python threads share one.
struct papr_meter {
    core_handle<declip_papr_meter> core;
    int spectrum_bins;
};

papr_meter make_papr_meter(int symbol_len, int oversampling, bool gate, int fft_len, bool spectrum,
                           int spectrum_bins)
{
    const declip_papr_options options{symbol_len, oversampling, gate,         fft_len != 0,
                                      fft_len,    spectrum,     spectrum_bins};
    return {create(declip_papr_meter_create, declip_papr_meter_destroy, &options),
            std::max(spectrum_bins, DECLIP_SPECTRUM_BINS)};
}

std::vector<double> ccdf(const papr_meter &meter, const std::vector<double> &levels_db)
{
    std::vector<double> shares(levels_db.size());
    declip_papr_meter_ccdf(meter.core.get(), shares.data(), levels_db.data(), shares.size());
    return shares;
}

std::vector<double> spectrum(const papr_meter &meter)
{
    std::vector<double> shares(meter.spectrum_bins);
    declip_papr_meter_fine_spectrum(meter.core.get(), shares.data());
    return shares;
}

declip_leakage leakage(const papr_meter &meter, double bandwidth, double spacing, double centre)
{
    const declip_channel channel{bandwidth, spacing, centre};
    checked(declip_channel_check, &channel);
    if (bandwidth * meter.spectrum_bins < 16)
        throw py::value_error(py::str("the bandwidth is {:.3g} of the sample rate: it needs spectrum_bins={}")
                                  .format(bandwidth, declip_channel_bins(&channel)));
    return declip_fine_leakage_of(spectrum(meter).data(), meter.spectrum_bins, &channel);
}

py::tuple channel_needs(double bandwidth, double spacing, double centre)
{
    const declip_channel channel{bandwidth, spacing, centre};
    checked(declip_channel_check, &channel);
    return py::make_tuple(declip_channel_bins(&channel), declip_channel_least_samples(&channel));
}

py::tuple estimate_channel(const papr_meter &meter)
{
    const declip_channel channel = declip_fine_channel_estimate(spectrum(meter).data(), meter.spectrum_bins);
    return py::make_tuple(channel.bandwidth, channel.spacing, channel.centre);
}

std::pair<double, double> error_interval(uint64_t errors, uint64_t trials, uint64_t groups,
                                         double squared_errors)
{
    const declip_error_count count{errors, trials, groups, squared_errors};
    std::pair<double, double> interval;
    declip_error_interval(&count, &interval.first, &interval.second);
    return interval;
}

void bind_theory(py::module theory)
{
    bound_class<declip_clip_statistics>(theory, "ClipStatistics")
        .attribute("probability", &declip_clip_statistics::probability, "That a sample is clipped.")
        .attribute("sparsity", &declip_clip_statistics::sparsity, "The mean number of clips in a symbol.")
        .attribute("mean_clip", &declip_clip_statistics::mean_clip)
        .attribute("mean_square_clip", &declip_clip_statistics::mean_square_clip)
        .attribute("clip_power", &declip_clip_statistics::clip_power, "Over all samples.")
        .attribute("gain", &declip_clip_statistics::gain, "Bussgang's alpha.")
        .attribute("distortion_power", &declip_clip_statistics::distortion_power);
    theory.def(
        "clips", [](const plan &p) { return declip_theory_clips(p.core(), p.clip_db()); }, "plan"_a);
    theory.def(
        "cnr", [](const plan &p, double noise) { return declip_theory_cnr(p.core(), p.clip_db(), noise); },
        "plan"_a, "noise_power"_a, "The clipper-to-noise ratio on the reserved tones.");
    theory.def("equal_cnr_zeta", &declip_theory_equal_cnr_zeta, "clip_db"_a,
               "The step, in sigmas, that gives digital clipping the CNR of peak suppression.");
    const auto add_formula = [&](const char *name, auto formula, const char *doc) {
        theory.def(name, py::vectorize(formula), "data_share"_a, "signal_power"_a, "distortion_power"_a,
                   "noise_power"_a, doc);
    };
    add_formula("capacity", declip_theory_capacity, "Bits for each tone: the paper's C1 / N, or C2 / N.");
    add_formula("tolerable_distortion", declip_theory_tolerable_distortion,
                "Reserving tones pays if recovery leaves less distortion than this.");
    theory.def("papr_ccdf", py::vectorize(&declip_theory_papr_ccdf), "papr_db"_a, "tones"_a,
               "is_true_peak"_a = true, "The chance that an unclipped symbol peaks above this.");
}

} // namespace

void bind_measures(py::module &module)
{
    bind_theory(module.def_submodule("theory", "Closed forms, for time samples that are complex normal."));

    bound_class<declip_papr_summary>(module, "PaprSummary")
        .attribute("mean_power", &declip_papr_summary::mean_power)
        .attribute("peak_db", &declip_papr_summary::peak_db)
        .attribute("samples", &declip_papr_summary::samples)
        .attribute("idle_samples", &declip_papr_summary::idle_samples)
        .attribute("spoiled_samples", &declip_papr_summary::spoiled_samples)
        .attribute("peaks", &declip_papr_summary::peaks)
        .attribute(
            "gate", [](const declip_papr_summary &s) { return declip_gate_verdict_name(s.gate); },
            "What the idle gate found: off, steady, bursts, uneven or unsure.")
        .attribute("idle_power", &declip_papr_summary::idle_power)
        .attribute("ungated_peak_db", &declip_papr_summary::ungated_peak_db);

    bound_class<declip_leakage>(module, "Leakage",
                                "A channel's power over its neighbours', or NaN if unknown.")
        .attribute("lower_db", &declip_leakage::lower_db)
        .attribute("upper_db", &declip_leakage::upper_db)
        .attribute("aclr_db", &declip_leakage::aclr_db, "The worse of the two.")
        .attribute("share", &declip_leakage::share, "Of all the power that is in the channel.");

    bound_class<papr_meter>(module, "PaprMeter",
                            "Measures time samples, or symbols of bins if fft_len is given.")
        .attribute("spectrum_bins", &papr_meter::spectrum_bins)
        .method(
            "push",
            +[](papr_meter &m, const complex_array &values) {
                declip_papr_meter_push(m.core.get(), values.data(), values.size());
            },
            "values"_a)
        .method(
            "flush", +[](papr_meter &m) { declip_papr_meter_flush(m.core.get()); }, "Ends the stream.")
        .method(
            "summary", +[](const papr_meter &m) { return declip_papr_meter_summary(m.core.get()); })
        .method("spectrum", &spectrum,
                "The share of the power in each bin, lowest frequency first, or zeros.")
        .method("leakage", &leakage, "bandwidth"_a, "spacing"_a = 0.0, "centre"_a = 0.0,
                "The ACLR of a channel, given in shares of the sample rate. It needs spectrum=True.")
        .method("estimate_channel", &estimate_channel, "The arguments of leakage that the spectrum suggests.")
        .method("ccdf", &ccdf, "levels_db"_a, "The share of peaks above each level.")
        .method(
            "level",
            +[](const papr_meter &m, double share) { return declip_papr_meter_level(m.core.get(), share); },
            "share"_a = 1e-3, "The dB over the mean that this share of the peaks exceed.")
        .method(
            "ungated_level",
            +[](const papr_meter &m, double share) {
                return declip_papr_meter_ungated_level(m.core.get(), share);
            },
            "share"_a = 1e-3, "The same with nothing left out.")
        .def(py::init(&make_papr_meter), "symbol_len"_a = 0, "oversampling"_a = 4, "gate"_a = true,
             "fft_len"_a = 0, "spectrum"_a = false, "spectrum_bins"_a = 0)
        .def_static("channel_needs", &channel_needs, "bandwidth"_a, "spacing"_a = 0.0, "centre"_a = 0.0,
                    "The spectrum_bins and the samples that it takes to know this channel's ACLR to 0.5 dB.");

    module.def("error_interval", &error_interval, "errors"_a, "trials"_a, "groups"_a = 0,
               "squared_errors"_a = 0.0,
               "The 95% interval of an error rate, widened if the errors bunch in their groups.");
    module.def("time_fftw_transform", [](int size, int repeats) {
        const std::lock_guard planning(gr::fft::planner::mutex());
        return time_fftw_transform(std::clamp(size, 1, 1 << 22), repeats);
    });
}
