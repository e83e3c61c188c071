// SPDX-License-Identifier: GPL-3.0-or-later
// What must hold for any plan, tried on seeded random ones.
#include "link.h"

#include <declip/constellation.h>
#include <declip/tone_reservation.h>
#include <declip/transform.h>

namespace
{

core_handle<declip_plan> random_plan(unsigned seed)
{
    std::mt19937 random(seed);
    declip_plan_options options = declip_plan_defaults();
    options.fft_len = 16 + 2 * (random() % 60);
    options.oversampling = 1 + (random() % 2 ? random() % 4 : 0);
    options.clip_db = std::array{-40.0, -5.0, 1.0, 3.0, 6.0, 15.0, 1.0 / 0.0}[random() % 7];

    std::vector<int> roles[4];
    const unsigned kinds = 1 + random() % 4;
    for (int carrier = -options.fft_len / 2; carrier < options.fft_len / 2; carrier++)
        roles[carrier == 1 || random() % 2 ? 0 : random() % kinds].push_back(carrier);
    const int none = 0;
    options.data_carriers = roles[0].data();
    options.data_count = roles[0].size();
    options.reserved_carriers = roles[1].empty() ? &none : roles[1].data();
    options.reserved_count = roles[1].size();

    const float scale = std::array{1e-4f, 1.0f, 3e3f}[random() % 3];
    const complex_vector pilots(roles[2].size(), {0, scale});
    options.pilot_carriers = roles[2].data();
    options.pilot_symbols = pilots.data();
    options.pilot_count = pilots.size();
    complex_vector points(256);
    points.resize(
        declip_constellation_points(points.data(), declip_constellation_name(random() % 8), nullptr));
    points.resize(random() % 4 || points.size() < 4 ? points.size() : points.size() - 1);
    for (auto &point : points)
        point *= scale;
    options.points = points.data();
    options.point_count = points.size();

    const double steps[] = {1.0, 0.4};
    options.zeta = steps;
    options.zeta_count = random() % 4 ? 0 : 1 + random() % 2;
    return make_plan(options);
}

template <typename Check>
void for_each_suitable_method(const declip_plan *plan, Check check)
{
    auto methods = method_names();
    methods.insert(methods.end(),
                   {"lasso:refit=ls", "pal:refit=lmmse,reweight=1", "wpal:weights=posterior,norm=1",
                    "str:force_magnitudes", "fbmp:rho=3,beta=16"});
    for (const std::string &method : methods) {
        const declip_estimator_options options = parse_method(method);
        declip_error error{};
        const core_handle<declip_estimator> estimator(declip_estimator_create(plan, &options, &error),
                                                      declip_estimator_destroy);
        BOOST_TEST_CONTEXT(method)
        {
            if (estimator)
                check(estimator.get());
            else
                BOOST_TEST(std::string(error.message).size() > 20u);
        }
    }
}

bool recovers_finitely(declip_estimator *estimator, const sent_symbol &symbol, size_t grid)
{
    complex_vector correction(symbol.bins.size()), clips(grid);
    std::vector<float> variance(symbol.bins.size());
    declip_estimate estimate{correction.data(), clips.data(), variance.data()};
    return all_finite(recover(estimator, symbol, &estimate)) && all_finite(correction) && all_finite(clips) &&
           std::all_of(variance.begin(), variance.end(),
                       [](float value) { return value >= 0 && std::isfinite(value); });
}

} // namespace

BOOST_AUTO_TEST_SUITE(properties)

BOOST_AUTO_TEST_CASE(a_bad_symbol_spoils_itself_alone)
{
    for (unsigned seed = 0; seed < 60; seed++) {
        BOOST_TEST_INFO_SCOPE("plan " << seed);
        const auto plan = random_plan(seed);
        const auto *options = declip_plan_describe(plan.get());
        const sent_symbol good(plan.get(), 10.0 * (seed % 9), 4, seed);
        std::vector<sent_symbol> bad(8, good);
        bad[0].received[3] = NAN;
        bad[1].channel[5] = INFINITY;
        std::fill(bad[2].received.begin(), bad[2].received.end(), 0);
        std::fill(bad[3].channel.begin(), bad[3].channel.end(), 0);
        std::fill(bad[4].received.begin(), bad[4].received.end(), 1e30f);
        bad[5].noise_power = 0;
        bad[6].noise_power = NAN;
        bad[7].bins[2] = NAN;
        for_each_suitable_method(plan.get(), [&](declip_estimator *estimator) {
            const complex_vector before = recover(estimator, good);
            for (const sent_symbol &symbol : bad)
                BOOST_TEST(recovers_finitely(estimator, symbol, options->fft_len * options->oversampling));
            declip_estimator_forget(estimator);
            BOOST_TEST((recover(estimator, good) == before));
        });
    }
}

BOOST_AUTO_TEST_CASE(an_unclipped_clean_link_makes_no_errors)
{
    for (unsigned seed = 100; seed < 140; seed++) {
        BOOST_TEST_INFO_SCOPE("plan " << seed);
        declip_plan_options options;
        const auto clipping = random_plan(seed);
        options = *declip_plan_describe(clipping.get());
        options.clip_db = INFINITY;
        const auto plan = make_plan(options);
        const sent_symbol symbol(plan.get(), 90, 0, seed);
        std::vector<uint16_t> sent(options.data_count), decided(sent);
        declip_pattern_labels(plan.get(), sent.data(), 1, seed);
        for_each_suitable_method(plan.get(), [&](declip_estimator *estimator) {
            declip_decide(plan.get(), decided.data(), recover(estimator, symbol).data());
            BOOST_TEST(decided == sent);
        });
    }
}

BOOST_AUTO_TEST_CASE(transmitters_lower_the_peak_and_keep_to_their_bins)
{
    for (unsigned seed = 200; seed < 280; seed++) {
        BOOST_TEST_INFO_SCOPE("plan " << seed);
        const auto plan = random_plan(seed);
        const auto *options = declip_plan_describe(plan.get());
        const auto transform = create(declip_transform_create, declip_transform_destroy, options->fft_len,
                                      options->oversampling);
        const auto peak = [&](const complex_vector &bins) {
            complex_vector samples(bins.size() * options->oversampling);
            declip_transform_to_time(transform.get(), samples.data(), bins.data());
            return std::abs(*std::max_element(samples.begin(), samples.end(),
                                              [](auto a, auto b) { return std::norm(a) < std::norm(b); }));
        };
        const sent_symbol symbol(plan.get(), 30, 0, seed);
        if (options->oversampling == 1 && !options->zeta_count)
            BOOST_TEST(peak(symbol.clipped) <= 1.001 * declip_plan_clip_level(plan.get(), options->clip_db));
        complex_vector lowered = symbol.bins;
        if (options->reserved_count)
            declip_tone_reserver_execute(
                create(declip_tone_reserver_create, declip_tone_reserver_destroy, plan.get(), 0).get(),
                lowered.data(), lowered.data());
        BOOST_TEST(peak(lowered) <= 1.0001 * peak(symbol.bins));
        for (size_t k = 0; k < lowered.size(); k++) {
            const declip_role role = declip_plan_role(plan.get(), k);
            BOOST_TEST((role == DECLIP_RESERVED || lowered[k] == symbol.bins[k]));
            BOOST_TEST((role != DECLIP_GUARD || options->oversampling == 1 || symbol.clipped[k] == 0.0f));
        }
    }
}

BOOST_AUTO_TEST_CASE(any_text_is_a_method_or_gets_a_reason)
{
    const char *pieces[] = {"wpal", "ep",   "auto", ":",   ",", "=", "refit", "ls",
                            "rho",  "1e99", "-1",   "nan", "3", " ", "%s",    "\xff"};
    std::mt19937 random(3);
    size_t accepted = 0;
    for (int trial = 0; trial < 20000; trial++) {
        std::string text;
        for (int count = random() % (trial % 100 ? 6 : 300); count >= 0; count--)
            text += pieces[random() % std::size(pieces)];
        declip_estimator_options options;
        declip_error error{};
        const bool is_method = declip_estimator_options_parse(&options, text.c_str(), &error);
        BOOST_REQUIRE(is_method == !*error.message);
        accepted += is_method;
    }
    BOOST_TEST(accepted > 100u);
}

BOOST_AUTO_TEST_SUITE_END()
