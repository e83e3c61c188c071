// SPDX-License-Identifier: GPL-3.0-or-later
extern "C" {
#include "support/median.h"
}

#include <algorithm>
#include <cmath>

float median_of(float *values, size_t count)
{
    // NaN sorts last, which keeps the order strict.
    std::nth_element(values, values + count / 2, values + count,
                     [](float a, float b) { return a < b || (!std::isnan(a) && std::isnan(b)); });
    return values[count / 2];
}
