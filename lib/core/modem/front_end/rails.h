/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A converter's saturation: how to find it, and what a saturated value says of the true one.
 *
 * Straight from the converter, many of the I and Q values sit at the least and the greatest. A DC blocker or
 * a resampler blurs those rails, but the samples still fill a square. The limits are then set inside the
 * blur: "it was at least this" holds for every value beyond them, saturated or not. */
#pragma once

#include <declip/common.h>

typedef struct rails {
    float low[2], high[2]; /* for I and for Q: values from these outwards count as saturated */
    float share;           /* of all values that do. It is 0 if there are no rails */
    float level;           /* where the rails are, from the middle between them */
    float squareness;      /* -Re E[y^4] / E[|y|^4]: 0 for a round cloud of samples. Not measured if sharp */
    float blur;            /* the rails' deviation, over the extremes' distance from the middle */
    bool is_sharp;
} rails;

/* `rate_ratio` is the samples' rate over the modem's. */
rails find_rails(const declip_complex *samples, size_t count, double rate_ratio);

/* For value number `index` of an array of I and Q: 1 if it is on the upper rail, -1 on the lower, or 0. */
static inline float rail_side(const rails *limits, size_t index, float value)
{
    return (float)((value >= limits->high[index % 2]) - (value <= limits->low[index % 2]));
}

/* Of I or Q before the converter, if it is normal. */
float unsaturated_deviation(const rails *limits);

/* Of a standard normal value that is known to be above `bound`. */
typedef struct tail_moments {
    float mean, variance;
} tail_moments;

tail_moments normal_tail(float bound);
