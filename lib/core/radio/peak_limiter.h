/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Holds a symbol's true peak to a limit, by the least change on the occupied bins. */
#ifndef RADIO_PEAK_LIMITER_H
#define RADIO_PEAK_LIMITER_H

#include "plan/plan_internal.h"

typedef struct peak_limiter {
    const declip_plan *plan; /* its data carriers are those that may change */
    size_t grid;
    const fft *plans;
    declip_complex *padded, *samples, *clips;
} peak_limiter;

void peak_limiter_init(peak_limiter *self, arena *memory, const declip_plan *plan);

/* One step towards peaks at `level`. */
void peak_limiter_shave(peak_limiter *self, declip_complex *bins, float level);

/* Afterwards no peak is above `limit`. Most symbols are left as they are. */
void peak_limiter_enforce(peak_limiter *self, declip_complex *bins, float limit);

#endif
