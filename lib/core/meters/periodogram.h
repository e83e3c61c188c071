/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The power in each bin of one segment, under Nuttall's window of four terms with a continuous derivative. */
#pragma once

#include "support/fft.h"

enum { MAIN_LOBE_BINS = 4 }; /* to each side. Beyond them it leaks less than -93 dB */

typedef struct periodogram {
    size_t size;
    const fft *plans;
    float *window, *powers;
    declip_complex *segment, *bins;
} periodogram;

void periodogram_init(periodogram *self, arena *memory, size_t size);

/* Of `size` samples, with 0 Hz first. The powers last until the next call. */
const float *periodogram_of(periodogram *self, const declip_complex *samples);
