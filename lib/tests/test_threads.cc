// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem_link.h"

#include <thread>

BOOST_AUTO_TEST_SUITE(threads)

BOOST_AUTO_TEST_CASE(each_job_runs_once)
{
    for (int threads : {1, 2, 5}) {
        const auto workers = create(declip_workers_create, declip_workers_destroy, threads);
        for (size_t count = 0; count < 300; count++) {
            std::vector<int> runs(count % 40);
            run_on(workers.get(), runs.size(),
                   [&](size_t worker, size_t i) { runs[i] += worker < size_t(threads); });
            BOOST_REQUIRE(size_t(std::count(runs.begin(), runs.end(), 1)) == runs.size());
        }
    }
}

BOOST_AUTO_TEST_CASE(estimators_that_share_a_plan_agree_with_one_alone)
{
    const auto plan = make_plan();
    const auto workers = create(declip_workers_create, declip_workers_destroy, 4);
    std::vector<sent_symbol> symbols;
    for (int index = 0; index < 24; index++)
        symbols.emplace_back(plan.get(), 30, 32, index);
    for (const std::string &method : method_names()) {
        std::vector<core_handle<declip_estimator>> estimators;
        while (estimators.size() < 4)
            estimators.push_back(create_estimator(plan.get(), method));
        const auto afresh = [&](size_t worker, size_t i) {
            declip_estimator_forget(estimators[worker].get());
            return recover(estimators[worker].get(), symbols[i]);
        };
        std::vector<complex_vector> alone, together(symbols.size());
        for (size_t i = 0; i < symbols.size(); i++)
            alone.push_back(afresh(0, i));
        run_on(workers.get(), symbols.size(),
               [&](size_t worker, size_t i) { together[i] = afresh(worker, i); });
        BOOST_TEST((together == alone), method);
    }
}

BOOST_AUTO_TEST_CASE(plans_can_be_made_on_many_threads_at_once)
{
    std::vector<size_t> reserved(8);
    std::vector<std::thread> makers;
    for (size_t i = 0; i < reserved.size(); i++)
        makers.emplace_back([&reserved, i] {
            auto options = declip_plan_defaults();
            options.fft_len = 500 + 10 * int(i / 2);
            const auto plan = make_plan(options);
            create_estimator(plan.get(), "ep");
            reserved[i] = declip_plan_describe(plan.get())->reserved_count;
        });
    for (size_t i = 0; i < makers.size(); i++) {
        makers[i].join();
        BOOST_TEST(reserved[i] == 100 + 2 * (i / 2));
    }
}

BOOST_AUTO_TEST_CASE(a_receiver_gives_the_same_on_any_number_of_threads)
{
    const auto format = make_format();
    broadcast sent(format.get());
    sent.send_a_mixture();
    sent.send_a_mixture();
    const reception alone(format.get(), sent.air), together(format.get(), sent.air, 4);
    BOOST_TEST((alone.payloads == sent.payloads && alone.rounds > 0));
    BOOST_TEST((together.payloads == sent.payloads && together.kept == alone.kept));
}

BOOST_AUTO_TEST_CASE(whole_modems_may_share_a_format)
{
    const auto format = make_format();
    std::array<bool, 3> has_arrived{};
    std::vector<std::thread> modems;
    for (bool &result : has_arrived)
        modems.emplace_back([&format, &result] {
            broadcast sent(format.get());
            sent.send(tuned("16qam", "3/4"), 300, 0.12f);
            sent.send(version_1, 300);
            result = reception(format.get(), sent.air).payloads == sent.payloads;
        });
    for (size_t i = 0; i < modems.size(); i++) {
        modems[i].join();
        BOOST_TEST(has_arrived[i]);
    }
}

BOOST_AUTO_TEST_SUITE_END()
