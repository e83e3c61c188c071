// SPDX-License-Identifier: GPL-3.0-or-later
// Counts the process's allocations, by standing in front of the C library's.
#include "link.h"

#include <atomic>

static std::atomic<size_t> allocations;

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
    return __libc_calloc(count, size);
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
