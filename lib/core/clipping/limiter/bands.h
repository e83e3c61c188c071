/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Where in the band a stream's power lies. */
#ifndef LIMITER_BANDS_H
#define LIMITER_BANDS_H

#include <declip/limiter.h>

#include "support/fft.h"

enum { BAND_BINS = 4096 };

typedef struct band_list {
    size_t count;
    declip_band parts[DECLIP_MAX_BANDS];
} band_list;

double total_width(const band_list *bands);

/* A running periodogram, in which louder and later stretches weigh more. */
typedef struct band_finder {
    const fft *plans;
    float *window;
    declip_complex *segment, *bins;
    double *spectrum;
} band_finder;

void band_finder_init(band_finder *self, arena *memory);
void band_finder_forget(band_finder *self);

/* Adds BAND_BINS samples. Those from number `known` on have not come yet. */
void band_finder_add(band_finder *self, const declip_complex *samples, size_t known);

/* `samples` is how many of the signal have been seen, since few show less detail. */
band_list band_finder_read(const band_finder *self, double samples);

#endif
