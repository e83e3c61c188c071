/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Follows a microphone that moves, from combs of pilots. It takes the echoes to keep their shape, and gives
 * each symbol the delay and the phase that best line it up with the sum of those before it. */
#pragma once

#include "plan/plan_internal.h"
#include "support/numeric.h"

typedef struct motion {
    const declip_plan *plan;
    const fft *plans;
    size_t span, first; /* the delays that a comb can tell apart, and the earliest that is used */
    declip_complex *taps, *sum, *response, *turned;
} motion;

/* A symbol arrives `lag` samples late, and turned by `phase` radians. */
typedef struct displacement {
    float lag, phase;
} displacement;

/* One symbol's bins, in place if you like. */
void undo_displacement(const declip_plan *plan, declip_complex *out, const declip_complex *bins,
                       displacement by);

void motion_init(motion *self, arena *memory, const declip_plan *plan, size_t pilot_spacing);

/* Starts afresh. `delay` is that of a strong, early path, in samples. */
void motion_start(motion *self, size_t delay);

/* Lines up a symbol whose lag is within `reach` of `near`'s, and adds it to the sum. `pilots` is the response
 * on its comb, and 0 elsewhere. The phase is the one nearest to `near`'s. */
displacement motion_follow(motion *self, const declip_complex *pilots, displacement near, float reach);

/* Where a parabola through three values at equal steps has its peak, in steps from the middle and highest. */
static inline float parabolic_peak(float below, float middle, float above)
{
    float curvature = 2 * middle - below - above;
    return curvature > 0 ? (float)clamp((above - below) / (2 * curvature), -0.5, 0.5) : 0;
}
