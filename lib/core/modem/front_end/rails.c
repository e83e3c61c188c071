/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/front_end/rails.h"

#include <math.h>

/* Of the distance between the extremes. It is less than one step of an 8-bit converter. */
static const float RAIL_WIDTH = 0.001f;

enum { AT_ONCE = 8 }; /* running extremes, which lets the compiler use vectors */

rails find_rails(const declip_complex *samples, size_t count)
{
    const float *values = (const float *)samples;
    size_t whole = 2 * count / AT_ONCE * AT_ONCE;
    float lows[AT_ONCE] = {0}, highs[AT_ONCE] = {0}, low = 0, high = 0;
    for (size_t i = 0; i < whole; i += AT_ONCE)
        for (size_t lane = 0; lane < AT_ONCE; lane++) {
            lows[lane] = values[i + lane] < lows[lane] ? values[i + lane] : lows[lane];
            highs[lane] = values[i + lane] > highs[lane] ? values[i + lane] : highs[lane];
        }
    for (size_t lane = 0; lane < AT_ONCE; lane++) {
        low = fminf(low, lows[lane]);
        high = fmaxf(high, highs[lane]);
    }
    rails found = {low + RAIL_WIDTH * (high - low), high - RAIL_WIDTH * (high - low), 0};
    unsigned saturated = 0;
    for (size_t i = 0; i < whole; i++)
        saturated += (unsigned)(values[i] <= found.low) | (unsigned)(values[i] >= found.high);
    found.share = low < 0 && high > 0 ? (float)saturated / (float)whole : 0;
    return found;
}
