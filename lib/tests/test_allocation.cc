// SPDX-License-Identifier: GPL-3.0-or-later
// Counts the process's allocations, by standing in front of the C library's.
#include "modem_link.h"

#include <declip/amplifier_survey.h>
#include <declip/audio.h>
#include <declip/equalizer.h>
#include <declip/tone_reservation.h>

#include <atomic>
#include <malloc.h>

static std::atomic<size_t> allocations;
// The core takes all its memory with calloc, which fails once so many calls have passed.
static std::atomic<size_t> callocs_left = SIZE_MAX;

extern "C" {
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

__attribute__((visibility("default"))) void *malloc(size_t size) noexcept
{
    allocations++;
    return __libc_malloc(size);
}

__attribute__((visibility("default"))) void *calloc(size_t count, size_t size) noexcept
{
    allocations++;
    if (!callocs_left)
        return nullptr;
    callocs_left--;
    return __libc_calloc(count, size);
}

__attribute__((visibility("default"))) void *memalign(size_t alignment, size_t size) noexcept
{
    allocations++;
    return __libc_memalign(alignment, size);
}
}

//! Lets memory run out at many points of a create.
template <typename Create, typename Destroy, typename... Arguments>
static void check_running_out(Create make, Destroy destroy, Arguments... arguments)
{
    create(make, destroy, arguments...); // FFTW and VOLK keep what they take at first use
    const size_t held = mallinfo2().uordblks + mallinfo2().hblkhd;
    size_t failures = 0;
    for (size_t allowed = 0;; allowed += 1 + allowed / 150, failures++) {
        declip_error error{};
        callocs_left = allowed;
        auto *object = make(arguments..., &error);
        callocs_left = SIZE_MAX;
        destroy(object);
        if (object)
            break;
        BOOST_TEST_INFO(typeid(object).name() << " after " << allowed);
        BOOST_TEST_REQUIRE(std::string(error.message) == "out of memory");
    }
    BOOST_TEST(failures > 2u);
    // The C library counts the small blocks that it keeps at hand as held.
    BOOST_TEST(mallinfo2().uordblks + mallinfo2().hblkhd < held + 100000);
}

BOOST_AUTO_TEST_CASE(a_create_that_runs_out_of_memory_says_so_and_keeps_nothing)
{
    const auto plan = make_plan();
    const auto format = make_format();
    const auto audio_plan = create(declip_audio_plan_create, declip_plan_destroy, declip_audio_profile_at(0));
    const auto audio = create(declip_frame_format_create, declip_frame_format_destroy, audio_plan.get(), 4);
    for (const std::string &method : method_names()) {
        const declip_estimator_options options = parse_method(method);
        check_running_out(declip_estimator_create, declip_estimator_destroy, plan.get(), &options);
    }
    check_running_out(declip_plan_create, declip_plan_destroy, nullptr);
    check_running_out(declip_tone_reserver_create, declip_tone_reserver_destroy, plan.get(), 0);
    check_running_out(declip_equalizer_create, declip_equalizer_destroy, plan.get(), 32, nullptr);
    check_running_out(declip_upconverter_create, declip_upconverter_destroy, 800, 1500, 48000);
    check_running_out(declip_frame_format_create, declip_frame_format_destroy, audio_plan.get(), 4);
    check_running_out(declip_amplifier_survey_create, declip_amplifier_survey_destroy, format.get(), 0);
    check_running_out(declip_sender_create, declip_sender_destroy, format.get(), 0);
    const declip_receiver_options options{{}, 1, 1.5, DECLIP_KEEP_SYMBOLS};
    for (const auto *either : {format.get(), audio.get()})
        check_running_out(declip_receiver_create, declip_receiver_destroy, either, &options);
}

BOOST_AUTO_TEST_CASE(a_symbol_allocates_nothing)
{
    const auto plan = make_plan();
    const auto clipper = create(declip_clipper_create, declip_clipper_destroy, plan.get());
    sent_symbol symbol(plan.get(), 30, 32, 0);
    const declip_observation seen = symbol.observation();
    for (const std::string &method : method_names()) {
        const size_t at_start = allocations;
        const auto estimator = create_estimator(plan.get(), method);
        recover(estimator.get(), symbol); // VOLK sets itself up on first use
        const size_t before = allocations;
        declip_clipper_execute(clipper.get(), symbol.clipped.data(), nullptr, symbol.bins.data());
        declip_estimator_set_clip_db(estimator.get(), 3, nullptr);
        declip_recover(estimator.get(), symbol.clipped.data(), nullptr, &seen);
        const size_t after = allocations;
        BOOST_TEST(before > at_start + 5);
        BOOST_TEST(after == before, method << " allocates");
    }
}

BOOST_AUTO_TEST_CASE(a_sender_allocates_nothing_in_any_mode)
{
    const auto format = make_format();
    broadcast sent(format.get());
    sent.send_a_mixture();
    const byte_vector payload(3000);
    size_t frames = 0;
    const size_t before = allocations;
    for (const declip_mode &mode : {tuned("qpsk", "2/3"), version_1, tuned("256qam", "none")})
        for (const declip_packet_header &header : {declip_packet_header{mode, false, 3000}, {mode, true, 5}})
            frames += declip_sender_execute(sent.sender.get(), sent.air.data(), &header,
                                            header.is_pattern ? nullptr : payload.data(), nullptr);
    const size_t after = allocations;
    BOOST_TEST(frames == 6u);
    BOOST_TEST(after == before);
}

BOOST_AUTO_TEST_CASE(a_new_receiver_allocates_only_for_the_first_frame_of_a_constellation)
{
    const auto format = make_format();
    const auto receiver = create(declip_receiver_create, declip_receiver_destroy, format.get(), nullptr);
    const auto allocates = [&](const declip_mode &mode) {
        broadcast sent(format.get());
        sent.send(mode, 500, 0.01f);
        size_t payloads = 0;
        const size_t before = allocations;
        receive_all(receiver.get(), sent.air,
                    [&](const declip_packet &p) { payloads += p.payload != nullptr; });
        const size_t after = allocations;
        BOOST_TEST(payloads == 1u);
        return after > before;
    };
    for (const char *constellation : {"qpsk", "16qam"}) {
        BOOST_TEST(allocates(tuned(constellation, "3/4")));
        BOOST_TEST(!allocates(tuned(constellation, "1/2")));
    }
}

BOOST_AUTO_TEST_CASE(a_receiver_that_cannot_allocate_says_so_and_tries_again)
{
    const auto format = make_format();
    const auto receiver = create(declip_receiver_create, declip_receiver_destroy, format.get(), nullptr);
    broadcast sent(format.get());
    sent.send(tuned("qpsk", "3/4"), 500, 0.01f);
    size_t payloads = 0;
    const auto count = [&](const declip_packet &packet) { payloads += packet.payload != nullptr; };
    callocs_left = 0;
    receive_all(receiver.get(), sent.air, count);
    callocs_left = SIZE_MAX;
    BOOST_TEST(payloads == 0u);
    BOOST_TEST(declip_receiver_read(receiver.get()).failure == DECLIP_FAILURE_MEMORY);
    receive_all(receiver.get(), sent.air, count);
    BOOST_TEST(payloads == 1u);
}

BOOST_AUTO_TEST_CASE(a_receiver_allocates_nothing_once_it_has_heard_each_constellation)
{
    const auto format = make_format();
    broadcast first(format.get()), second(format.get());
    first.send_a_mixture();
    second.air.resize(10000);
    second.send(tuned("16qam", "1/2"), 9000, 0.2f);
    second.send(tuned("16qam", "3/4"), 500, 0.4f); // which is lost
    for (size_t n = 0; n < second.air.size(); n++)
        second.air[n] += std::polar(1.0f, float(n % 10) * float(M_PI / 5)); // a spur
    second.air.resize(second.air.size() + 2000);
    second.send_a_mixture();
    for (double rate_ratio : {1.0, 1.00001}) {
        const declip_receiver_options options{{}, 1, rate_ratio, DECLIP_KEEP_SYMBOLS};
        const auto receiver = create(declip_receiver_create, declip_receiver_destroy, format.get(), &options);
        receive_all(receiver.get(), first.air, [](const declip_packet &) {});
        size_t payloads = 0, rounds = 0;
        const size_t before = allocations;
        receive_all(receiver.get(), second.air, [&](const declip_packet &packet) {
            payloads += packet.payload != nullptr;
            rounds += packet.rounds;
        });
        const size_t after = allocations;
        BOOST_TEST(payloads == second.payloads.size() - 1);
        BOOST_TEST(rounds > 0u);
        BOOST_TEST(after == before);
    }
}
