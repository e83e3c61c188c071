// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include <declip/placement.h>
#include <declip/transform.h>

BOOST_AUTO_TEST_SUITE(plans)

static std::string refusal(const declip_plan_options &options)
{
    declip_error error{};
    BOOST_TEST(!declip_plan_create(&options, nullptr));
    BOOST_TEST(!declip_plan_create(&options, &error));
    return error.message;
}

BOOST_AUTO_TEST_CASE(the_default_is_the_papers_link)
{
    const auto plan = make_plan();
    const auto *options = declip_plan_describe(plan.get());
    BOOST_TEST(options->data_count == 205u);
    BOOST_TEST(options->reserved_count == 51u);
    BOOST_TEST(options->point_count == 32u);
    BOOST_TEST(declip_plan_mean_power(plan.get()) == 205.0 / 256, boost::test_tools::tolerance(1e-6));
}

BOOST_AUTO_TEST_CASE(a_bad_plan_names_the_value)
{
    auto options = declip_plan_defaults();
    options.fft_len = 257;
    BOOST_TEST(refusal(options).find("fft_len is 257") == 0u);

    const int carriers[] = {3, 128, 3};
    options = declip_plan_defaults();
    options.data_carriers = carriers;
    BOOST_TEST(refusal(options).find("data_carriers is empty") == 0u);
    options.data_count = 2;
    BOOST_TEST(refusal(options).find("data carrier 128 is out of range") == 0u);
    options.data_count = options.pilot_count = 1;
    options.pilot_carriers = carriers + 2;
    BOOST_TEST(refusal(options) == "carrier 3 is both a data and a pilot carrier");
}

BOOST_AUTO_TEST_CASE(an_object_keeps_its_plan_alive)
{
    auto plan = make_plan();
    const sent_symbol symbol(plan.get(), 30, 0, 0);
    const auto estimator = create_estimator(plan.get(), "wpal");
    const complex_vector before = recover(estimator.get(), symbol);
    plan.reset();
    BOOST_TEST((recover(estimator.get(), symbol) == before));
}

BOOST_AUTO_TEST_CASE(a_singer_set_has_every_difference_equally_often)
{
    for (const auto &[length, count, times] :
         {std::tuple{40, 13, 4}, {156, 31, 6}, {400, 57, 8}, {364, 121, 40}}) {
        std::vector<int> chosen(count), differences(length);
        checked(declip_place_reserved, chosen.data(), chosen.size(), length, nullptr, 0,
                DECLIP_PLACE_LOW_COHERENCE, 0);
        for (int a : chosen)
            for (int b : chosen)
                differences[(a - b + length) % length]++;
        BOOST_TEST(std::count(differences.begin() + 1, differences.end(), times) == length - 1);
    }
}

BOOST_AUTO_TEST_CASE(one_carrier_is_one_tone_in_time)
{
    const auto transform = create(declip_transform_create, declip_transform_destroy, 18, 3);
    complex_vector bins(18), samples(54), again(18);
    bins[9 - 2] = 1;
    declip_transform_to_time(transform.get(), samples.data(), bins.data());
    declip_transform_to_bins(transform.get(), again.data(), samples.data());
    for (int n = 0; n < 54; n++)
        BOOST_TEST(std::abs(samples[n] - std::polar<float>(1 / std::sqrt(18), -2 * M_PI * 2 * n / 54)) <
                   1e-6);
    for (int k = 0; k < 18; k++)
        BOOST_TEST(std::abs(again[k] - bins[k]) < 1e-6);
}

BOOST_AUTO_TEST_SUITE_END()
