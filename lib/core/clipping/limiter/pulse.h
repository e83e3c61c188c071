/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The pulse that cancels a peak. Its spectrum is flat over the signal's band and nothing outside it, which
 * makes it the least change that moves one point of the waveform. */
#pragma once

#include "clipping/limiter/bands.h"
#include "kernels/limiter_kernels.h"

enum { MAX_PULSE_REACH = 1024 }; /* samples on each side */

typedef struct stream_pulse {
    size_t reach;
    float *shapes; /* for each phase, 4 * reach real parts on the grid, and then the imaginary ones */
    float *tail;   /* the highest magnitude from each number of samples away on */
} stream_pulse;

void pulse_init(stream_pulse *self, arena *memory);

/* There must be a band. */
void pulse_design(stream_pulse *self, const band_list *bands);
