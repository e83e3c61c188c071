// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include <declip/amplifier.h>
#include <declip/error_meter.h>
#include <declip/leakage.h>
#include <declip/papr_meter.h>

BOOST_AUTO_TEST_SUITE(meters)

static declip_papr_summary measure(const complex_vector &samples, declip_papr_options options, size_t chunk)
{
    const auto meter = create(declip_papr_meter_create, declip_papr_meter_destroy, &options);
    for (size_t start = 0; start < samples.size(); start += chunk)
        declip_papr_meter_push(meter.get(), samples.data() + start, std::min(chunk, samples.size() - start));
    declip_papr_meter_flush(meter.get());
    BOOST_TEST(declip_papr_meter_level(meter.get(), 0.5) <= declip_papr_meter_summary(meter.get()).peak_db);
    return declip_papr_meter_summary(meter.get());
}

BOOST_AUTO_TEST_CASE(two_tones_peak_3_db_over_their_mean_between_the_samples)
{
    complex_vector samples(4000);
    for (size_t n = 0; n < samples.size(); n++)
        samples[n] = std::cos(M_PI / 2 * n + M_PI / 4);
    for (size_t chunk : {1, 77, 4000}) {
        BOOST_TEST(std::abs(measure(samples, {0, 1, true}, chunk).peak_db) < 0.01);
        BOOST_TEST(std::abs(measure(samples, {100, 4, true}, chunk).peak_db - 3.01) < 0.02);
        BOOST_TEST(measure(samples, {100, 4, true}, chunk).peaks == 40u);
    }
}

BOOST_AUTO_TEST_CASE(gaps_and_bad_samples_do_not_count)
{
    complex_vector samples(64000, 1e-3f);
    std::fill_n(samples.begin() + 3200, 3200, 2);
    samples[9] = NAN;
    const declip_papr_summary gated = measure(samples, {0, 1, true}, 999);
    BOOST_TEST(gated.mean_power == 4.0);
    BOOST_TEST(gated.idle_samples == 60800u);
    BOOST_TEST(gated.spoiled_samples == 1u);
    BOOST_TEST(std::abs(measure(samples, {0, 1, false}, 999).peak_db - 13.01) < 0.01);
}

BOOST_AUTO_TEST_CASE(the_error_meter_finds_its_place_for_small_and_large_symbols)
{
    for (int fft_len : {16, 256}) {
        auto options = declip_plan_defaults();
        options.fft_len = fft_len;
        const auto plan = make_plan(options);
        const auto meter = create(declip_error_meter_create, declip_error_meter_destroy, plan.get(), 9);
        complex_vector bins(fft_len);
        const auto send = [&](uint64_t first, uint64_t count, uint64_t seed) {
            for (uint64_t index = first; index < first + count; index++) {
                declip_pattern_bins(plan.get(), bins.data(), seed, index % DECLIP_PATTERN_PERIOD);
                declip_error_meter_push(meter.get(), bins.data());
            }
            return declip_error_meter_read(meter.get());
        };
        BOOST_TEST(send(65500, 100, 9).locked);
        const declip_error_reading after_a_gap = send(65700, 100, 9);
        BOOST_TEST(after_a_gap.points.errors == 0u);
        BOOST_TEST(after_a_gap.points.groups >= 185u);
        BOOST_TEST(after_a_gap.lost_symbols >= 100u);
        const declip_error_reading after_noise = send(0, 40, 10);
        BOOST_TEST(!after_noise.locked);
        BOOST_TEST(after_noise.points.trials == after_a_gap.points.trials);
    }
}

BOOST_AUTO_TEST_CASE(a_fitted_curve_acts_as_the_amplifier_did)
{
    complex_vector input(5000), output(5000), again(5000), curve(33);
    for (size_t n = 0; n < input.size(); n++)
        input[n] = std::polar(n / 4999.0f, float(n));
    declip_amplifier_execute(create(declip_amplifier_create_rapp, declip_amplifier_destroy, 2.0).get(),
                             output.data(), input.data(), 1, 5000);
    checked(declip_amplifier_fit_curve, curve.data(), curve.size(), input.data(), output.data(),
            input.size());
    declip_amplifier_execute(
        create(declip_amplifier_create_measured, declip_amplifier_destroy, curve.data(), curve.size()).get(),
        again.data(), input.data(), 1, 5000);
    const float top = std::pow(2, -0.25);
    BOOST_TEST(std::abs(std::abs(output.back()) - top) < 1e-5);
    for (size_t n = 0; n < input.size(); n += 50)
        BOOST_TEST(std::abs(again[n] * top - output[n]) < 0.01);
}

static complex_vector two_tones(size_t count)
{
    complex_vector samples(count);
    for (size_t n = 0; n < count; n++)
        samples[n] = std::cos(0.4 * M_PI * n + 0.001 * n);
    return samples;
}

// Rapp's curve of smoothness 1 starts as x - x^3 / 2, so a cosine of size a makes a third harmonic of a^3
// / 8.
BOOST_AUTO_TEST_CASE(two_tones_leak_their_third_order_products)
{
    const auto rapp = create(declip_amplifier_create_rapp, declip_amplifier_destroy, 1.0);
    const complex_vector input = two_tones(5000), taps{0, 0, 0, 1, 0, 0, 0, 0};
    const auto stream = create(declip_amplifier_stream_create, declip_amplifier_stream_destroy, rapp.get(), 4,
                               taps.data(), taps.size());
    complex_vector out(input.size()), wide(4 * input.size());
    for (size_t start = 0; start < input.size(); start += 1000)
        declip_amplifier_stream_execute(stream.get(), &out[start], &wide[4 * start], &input[start], 0.1f,
                                        1000);
    const size_t delay = declip_amplifier_stream_delay(stream.get());
    BOOST_TEST(std::abs(out[3000 + delay] - 0.1f * input[3000]) < 1e-3);

    const declip_papr_options options{0, 1, true, false, 0, true};
    const auto meter = create(declip_papr_meter_create, declip_papr_meter_destroy, &options);
    declip_papr_meter_push(meter.get(), &wide[1000], wide.size() - 1000);
    double spectrum[DECLIP_SPECTRUM_BINS];
    BOOST_TEST(declip_papr_meter_spectrum(meter.get(), spectrum));
    const declip_channel channel{0.15, 0.15, 0};
    BOOST_TEST(std::abs(declip_leakage_of(spectrum, &channel).aclr_db - 10 * std::log10(2 * 800 * 800)) <
               0.2);
}

BOOST_AUTO_TEST_CASE(a_fitted_filter_takes_up_a_delay)
{
    complex_vector input(3000), output(3002), curve(9), taps(7);
    for (size_t n = 0; n < input.size(); n++)
        input[n] = std::polar(n % 97 / 96.0f, float(n * n % 1009));
    declip_amplifier_execute(create(declip_amplifier_create_rapp, declip_amplifier_destroy, 2.0).get(),
                             &output[2], input.data(), 1, input.size());
    declip_amplifier_model model{curve.data(), taps.data(), curve.size(), taps.size(), 0};
    checked(declip_amplifier_fit, &model, input.data(), output.data(), input.size());
    BOOST_TEST(model.error_db < -50);
    BOOST_TEST(std::abs(std::abs(taps[5]) - 1) < 1e-3);
}

BOOST_AUTO_TEST_SUITE_END()
