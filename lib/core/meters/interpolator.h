/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The power between a stream's samples, by overlap-save filtering with a windowed sinc. */
#pragma once

#include "support/fft.h"

/* A block is INTERPOLATOR_BLOCK samples. Its first and last INTERPOLATOR_REACH only feed the filter. */
enum { INTERPOLATOR_BLOCK = 1024, INTERPOLATOR_REACH = 32 };

typedef struct interpolator {
    size_t factor;
    const fft *plans;
    declip_complex *filters, *spectrum, *product, *shifted;
} interpolator;

void interpolator_init(interpolator *self, arena *memory, size_t factor);

/* Writes `factor` rows of INTERPOLATOR_BLOCK powers. Row p holds those p / factor after each sample. */
void interpolator_powers(interpolator *self, float *powers, const declip_complex *block);
