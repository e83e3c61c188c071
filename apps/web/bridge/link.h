// SPDX-License-Identifier: GPL-3.0-or-later
// One link of the demo or of a lesson: the calls that its blocks make, in the same order and on the same
// seed.
#pragma once

#include "handles.h"

#include <declip/amplifier.h>
#include <declip/clipper.h>
#include <declip/error_meter.h>
#include <declip/estimator.h>
#include <declip/simulation.h>
#include <declip/textbook.h>
#include <declip/tone_reservation.h>
#include <declip/transform.h>

#include <functional>

//! Turns the pattern's symbol into what is sent, in place.
using sender_stage = std::function<void(declip_complex *bins)>;

//! Keeps so many carriers around DC, at the power of them all.
inline sender_stage keep_carriers(int carriers)
{
    return [=](declip_complex *bins) {
        const int first = fft_len / 2 - carriers / 2;
        for (int bin = 0; bin < fft_len; bin++)
            bins[bin] *= bin >= first && bin < first + carriers ? std::sqrt(float(fft_len) / carriers) : 0;
    };
}

inline sender_stage reserve_tones(const declip_plan *plan)
{
    const auto core = create(declip_tone_reserver_create, declip_tone_reserver_destroy, plan, 0);
    return [=](declip_complex *bins) { declip_tone_reserver_execute(core.get(), bins, bins); };
}

//! Bussgang's gain of an amplifier, for a normal signal of unit power.
inline float mean_gain_of(const declip_amplifier *amplifier, float drive)
{
    float gain = 0, weight = 0;
    for (float power = 0.005f; power < 15; power += 0.01f) {
        declip_complex in = std::sqrt(power), out;
        declip_amplifier_execute(amplifier, &out, &in, drive, 1);
        gain += (out * in).real() * std::exp(-power);
        weight += power * std::exp(-power);
    }
    return gain / weight;
}

//! The output is scaled back by the mean gain, so `snr_db` changes by that gain: the noise stays the same.
inline sender_stage amplify(const declip_plan *plan, double drive_db, double &snr_db)
{
    const auto core = create(declip_amplifier_create_rapp, declip_amplifier_destroy, 2.0);
    const auto transform = create(declip_transform_create, declip_transform_destroy, fft_len, 1);
    const float drive = std::pow(10, drive_db / 20), gain = mean_gain_of(core.get(), drive);
    const float rms = std::sqrt(declip_plan_mean_power(plan));
    snr_db += 20 * std::log10(gain);
    return [=](declip_complex *bins) {
        complex_vector samples(fft_len);
        declip_transform_to_time(transform.get(), samples.data(), bins);
        declip_amplifier_execute(core.get(), samples.data(), samples.data(), drive / rms, fft_len);
        declip_transform_to_bins(transform.get(), bins, samples.data());
        std::for_each(bins, bins + fft_len, [&](declip_complex &bin) { bin *= rms / gain; });
    };
}

//! Counts the errors at one point of a link, and keeps its last points.
class error_probe
{
public:
    explicit error_probe(const declip_plan *plan)
        : d_plan(plan), d_meter(create(declip_error_meter_create, declip_error_meter_destroy, plan, 0))
    {
    }

    void push(const complex_vector &bins, uint64_t index)
    {
        declip_error_meter_hint(d_meter.get(), index % DECLIP_PATTERN_PERIOD);
        declip_error_meter_push(d_meter.get(), bins.data());
        append_data_bins(d_points, d_plan, bins.data());
        if (d_points.size() > kept_points)
            d_points.erase(d_points.begin(), d_points.end() - kept_points);
    }

    val read() const
    {
        const declip_error_reading counts = declip_error_meter_read(d_meter.get());
        val reading = val::object();
        reading.set("errors", double(counts.points.errors));
        reading.set("trials", double(counts.points.trials));
        reading.set("evm", std::sqrt(counts.error_energy / counts.sent_energy));
        reading.set("points", copy_of(d_points));
        return reading;
    }

private:
    static constexpr size_t kept_points = 1200;
    const declip_plan *d_plan;
    const handle<declip_error_meter> d_meter;
    complex_vector d_points;
};

//! Without `snr_db` it has no channel, and without `method` no recovery. Each of `meters` is an oversampling.
class simulated_link
{
public:
    explicit simulated_link(const val &settings)
        : d_plan(plan_of(settings)), d_before(d_plan.get()), d_after(d_plan.get()),
          d_clips(fft_len * declip_plan_describe(d_plan.get())->oversampling), d_found_clips(d_clips)
    {
        double snr_db = number_in(settings, "snr_db", NAN);
        choose_sender(settings, snr_db);
        d_noise_power = declip_plan_noise_power(d_plan.get(), snr_db);
        if (!std::isnan(snr_db))
            d_fading = create(declip_fading_create, declip_fading_destroy, fft_len,
                              int(number_in(settings, "taps")), 0);
        if (const std::string method = text_in(settings, "method"); !method.empty()) {
            declip_estimator_options options;
            checked(declip_estimator_options_parse, &options, method.c_str());
            d_estimator = create(declip_estimator_create, declip_estimator_destroy, d_plan.get(), &options);
            preview();
        }
        for (float oversampling : floats_of(settings["meters"]))
            d_meters.push_back(papr_meter_of({fft_len, int(oversampling), false, true, fft_len}));
    }

    void run(int symbols)
    {
        for (; symbols > 0; symbols--, d_index++) {
            send(d_index);
            for (const auto &meter : d_meters)
                declip_papr_meter_push(meter.get(), d_sent.data(), fft_len);
            if (d_fading)
                receive(hear(d_index));
        }
    }

    val read() const
    {
        const declip_plan_options *options = declip_plan_describe(d_plan.get());
        val reading = val::object(), meters = val::array();
        for (const auto &meter : d_meters)
            meters.call<void>("push",
                              papr_reading(meter.get(), options->data_count + options->reserved_count));
        reading.set("meters", meters);
        reading.set("before", d_before.read());
        reading.set("after", d_after.read());
        reading.set("constellation", points_of(d_plan.get()));
        reading.set("envelope", read_envelope());
        reading.set("reserved", read_reserved());
        reading.set("spectrum", copy_of(d_sent_powers));
        reading.set("curve", read_curve());
        return reading;
    }

private:
    static constexpr int drawn_oversampling = 8, most_previews = 256, averaged_symbols = 200;

    void choose_sender(const val &settings, double &snr_db)
    {
        const auto has = [&](const char *name) { return !settings[name].isUndefined(); };
        if (has("clip_db"))
            d_clipper = create(declip_clipper_create, declip_clipper_destroy, d_plan.get());
        if (has("carriers"))
            d_stage = keep_carriers(number_in(settings, "carriers"));
        if (has("drive_db"))
            d_stage = amplify(d_plan.get(), number_in(settings, "drive_db"), snr_db);
        if (has("textbook"))
            d_textbook = create(declip_textbook_create, declip_textbook_destroy, d_plan.get(),
                                text_in(settings, "textbook").c_str());
        if (has("tellado"))
            d_stage = reserve_tones(d_plan.get());
    }

    void send(uint64_t index)
    {
        declip_pattern_bins(d_plan.get(), d_unclipped.data(), 0, index % DECLIP_PATTERN_PERIOD);
        d_sent = d_unclipped;
        if (d_clipper)
            declip_clipper_execute(d_clipper.get(), d_sent.data(), d_clips.data(), d_unclipped.data());
        if (d_stage)
            d_stage(d_sent.data());
        if (d_textbook)
            d_side_information = declip_textbook_reduce(d_textbook.get(), d_sent.data(), d_unclipped.data());
    }

    declip_observation hear(uint64_t index)
    {
        declip_fading_draw(d_fading.get(), d_channel.data(), index);
        declip_fading_apply(d_fading.get(), d_received.data(), d_sent.data(), d_channel.data(), d_noise_power,
                            index);
        return {d_received.data(), d_channel.data(), d_noise_power};
    }

    void preview()
    {
        for (int index = 0; index < most_previews && declip_estimator_learns(d_estimator.get()); index++) {
            send(index);
            const declip_observation seen = hear(index);
            if (!declip_estimator_preview(d_estimator.get(), &seen))
                return;
        }
    }

    void receive(const declip_observation &seen)
    {
        declip_equalize(d_plan.get(), d_symbol.data(), seen.received, seen.channel);
        d_before.push(d_symbol, d_index);
        average(d_received_powers, d_received);
        average(d_sent_powers, d_sent);
        declip_estimate found{nullptr, d_found_clips.data()};
        if (d_estimator)
            declip_recover(d_estimator.get(), d_symbol.data(), &found, &seen);
        if (d_textbook)
            declip_textbook_restore(d_textbook.get(), d_symbol.data(), d_symbol.data(), d_side_information);
        if (d_estimator || d_textbook)
            d_after.push(d_symbol, d_index);
    }

    void average(std::vector<float> &powers, const complex_vector &bins) const
    {
        for (int bin = 0; bin < fft_len; bin++)
            powers[bin] +=
                (std::norm(bins[bin]) - powers[bin]) / std::min<float>(d_index + 1, averaged_symbols);
    }

    val amplitudes_of(const complex_vector &samples) const
    {
        std::vector<float> amplitudes;
        for (declip_complex sample : samples)
            amplitudes.push_back(std::abs(sample) / std::sqrt(declip_plan_mean_power(d_plan.get())));
        return copy_of(amplitudes);
    }

    //! Of the last symbol, over the unclipped rms.
    val read_envelope() const
    {
        complex_vector samples(fft_len * drawn_oversampling);
        val envelope = val::object();
        for (const auto &[name, bins] : {std::pair{"unclipped", &d_unclipped}, {"sent", &d_sent}}) {
            declip_transform_to_time(d_transform.get(), samples.data(), bins->data());
            envelope.set(name, amplitudes_of(samples));
        }
        envelope.set("clips", amplitudes_of(d_clips));
        envelope.set("found_clips", amplitudes_of(d_found_clips));
        return envelope;
    }

    //! Pairs of a carrier and its mean power.
    val read_reserved() const
    {
        complex_vector pairs;
        for (int bin = 0; bin < fft_len; bin++)
            if (declip_plan_role(d_plan.get(), bin) == DECLIP_RESERVED)
                pairs.emplace_back(bin - fft_len / 2, d_received_powers[bin]);
        return copy_of(pairs);
    }

    val read_curve() const
    {
        declip_curve curve;
        if (!d_estimator || !declip_estimator_curve(d_estimator.get(), &curve))
            return val::null();
        val reading = val::object();
        reading.set("amplitudes", copy_of(curve.amplitude, DECLIP_CURVE_POINTS));
        reading.set("gains", copy_of(complex_vector(curve.gain, curve.gain + DECLIP_CURVE_POINTS)));
        return reading;
    }

    const handle<declip_plan> d_plan;
    const handle<declip_transform> d_transform =
        create(declip_transform_create, declip_transform_destroy, fft_len, drawn_oversampling);
    handle<declip_clipper> d_clipper;
    sender_stage d_stage;
    handle<declip_textbook> d_textbook;
    handle<declip_fading> d_fading;
    handle<declip_estimator> d_estimator;
    std::vector<handle<declip_papr_meter>> d_meters;
    error_probe d_before, d_after;
    complex_vector d_clips, d_found_clips, d_unclipped = complex_vector(fft_len), d_sent = d_unclipped,
                                           d_channel = d_sent, d_received = d_sent, d_symbol = d_sent;
    std::vector<float> d_received_powers = std::vector<float>(fft_len), d_sent_powers = d_received_powers;
    uint32_t d_side_information = 0;
    float d_noise_power;
    uint64_t d_index = 0;
};
