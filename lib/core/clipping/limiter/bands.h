/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Where in the band a stream's power lies. */
#pragma once

#include <declip/limiter.h>

#include "meters/periodogram.h"

enum { BAND_BINS = 4096 };

typedef struct band_list {
    size_t count;
    declip_band parts[DECLIP_MAX_BANDS];
} band_list;

double total_width(const band_list *bands);

/* A running periodogram, in which louder and later stretches weigh more. */
typedef struct band_finder {
    periodogram segment;
    double spectrum[BAND_BINS]; /* with 0 Hz in the middle */
} band_finder;

/* Adds BAND_BINS samples. */
void band_finder_add(band_finder *self, const declip_complex *samples);

/* `samples` is how many of the signal have been seen, since few show less detail. */
band_list band_finder_read(const band_finder *self, double samples);
