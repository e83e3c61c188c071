/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link.h"

#include <declip/predistortion.h>

#include <cstdlib>

BOOST_AUTO_TEST_CASE(a_curve_gets_a_file_only_if_that_can_be_read_back)
{
    const auto has_file = [](std::vector<declip_complex> outputs) {
        const auto amplifier = create(declip_amplifier_create_measured, declip_amplifier_destroy,
                                      outputs.data(), outputs.size());
        char *text = declip_amplifier_text(amplifier.get(), nullptr);
        const bool is_written = text != nullptr;
        std::free(text);
        return is_written;
    };
    BOOST_TEST(has_file({0, 0.6f, 1}));
    BOOST_TEST(!has_file({0, 1}));
    BOOST_TEST(!has_file({0, 1.2f, 2}));
}
