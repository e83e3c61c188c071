// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include <declip/resampler.h>

// Each output has exactly the stated room, so the sanitizers see any write beyond it.
BOOST_AUTO_TEST_CASE(the_resampler_keeps_within_its_room_and_passes_a_constant)
{
    for (double ratio : {1.0 / 1024, 0.125, 1 / 2.048, 1.0, 1.1905, 8.0, 1024.0}) {
        const auto resampler = create(declip_resampler_create, declip_resampler_destroy, ratio);
        const size_t delay = declip_resampler_delay(resampler.get());
        for (size_t n : {size_t(1), size_t(17), 4 * delay + (ratio < 100 ? 5000 : 0)}) {
            const std::vector<declip_complex> in(n, {1, -2});
            std::vector<declip_complex> out(declip_resampler_room(resampler.get(), n));
            size_t count = declip_resampler_execute(resampler.get(), out.data(), in.data(), n);
            count += declip_resampler_flush(resampler.get(), out.data() + count);
            BOOST_TEST(count <= out.size());
            BOOST_TEST(std::abs(double(count) - double(n + 2 * delay - 1) * ratio) <= 1);
            if (n > 2 * delay)
                BOOST_TEST(std::abs(out[count / 2] - in[0]) < 1e-3);
        }
    }
}
