// SPDX-License-Identifier: GPL-3.0-or-later
// Counts the process's allocations, by standing in front of the C library's.
#include "modem_link.h"

#include <atomic>

static std::atomic<size_t> allocations;
static std::atomic<bool> is_exhausted; // the core takes all its memory with calloc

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
    return is_exhausted ? nullptr : __libc_calloc(count, size);
}

__attribute__((visibility("default"))) void *memalign(size_t alignment, size_t size) noexcept
{
    allocations++;
    return __libc_memalign(alignment, size);
}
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
    is_exhausted = true;
    receive_all(receiver.get(), sent.air, count);
    is_exhausted = false;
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
