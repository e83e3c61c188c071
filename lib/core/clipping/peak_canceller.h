/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Peak cancellation: holds a symbol's true peak, between its samples too, to a limit.
 *
 * It seeks the nearest symbol that keeps the limit and differs only on the occupied bins. That is a
 * projection onto a convex set, so symbols that are close get changes that are close, and a receiver can
 * run it on what it believes was sent. docs/algorithms.md derives it. */
#pragma once

#include "plan/plan_internal.h"

typedef struct peak_canceller {
    const declip_plan *plan;
    size_t grid; /* two samples for each bin */
    const fft *plans;
    float *to_samples, *to_bins; /* each bin's weight into and out of the transform */
    declip_complex *padded, *samples, *impulses, *spectrum, *change;
    peak_search search;
    peak_list peaks;
    peak_pulse pulse;
} peak_canceller;

/* The plan gives only the occupied bins, and must outlive the canceller. Check the arena afterwards. */
void peak_canceller_init(peak_canceller *self, arena *memory, const declip_plan *plan);

/* Changes fft_len finite bins in place, so that their time signal as plan.h scales it (the inverse DFT over
 * sqrt(fft_len)) is nowhere above the amplitude `limit`. A symbol that is 0.01 dB under it stays as it is. */
void peak_canceller_apply(peak_canceller *self, declip_complex *bins, float limit);
