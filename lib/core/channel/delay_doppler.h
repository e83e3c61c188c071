/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A channel's spreading function: the two-dimensional transform of its response over symbols and carriers.
 * Each path is a spot in it, at its delay and its Doppler shift, while noise is spread evenly. */
#pragma once

#include "support/fft.h"

typedef struct delay_doppler {
    size_t bins, symbols;
    size_t shifts; /* Doppler shifts in one cycle a symbol. There are two or more for each symbol */
    const fft *delay_plans, *doppler_plans;
    declip_complex *taps; /* a row of `bins` delays for each symbol */
    declip_complex *map;  /* a row of `shifts` for each delay */
    declip_complex *column;
} delay_doppler;

/* `bins` is a power of two, from 64 on. */
void delay_doppler_init(delay_doppler *self, arena *memory, size_t bins, size_t symbols);

/* Takes a symbol's response, which is 0 wherever it was not measured. `bins` is an arena array. */
void delay_doppler_set(delay_doppler *self, size_t symbol, const declip_complex *bins);

/* Fills in the map's first `delays` rows, once every symbol is set. */
void delay_doppler_transform(delay_doppler *self, size_t delays);

/* The way back from the whole map: first this, and then each symbol's response. */
void delay_doppler_invert(delay_doppler *self);
void delay_doppler_get(const delay_doppler *self, size_t symbol, declip_complex *bins);

/* Both axes wrap around, so either number may be negative. */
static inline declip_complex *delay_doppler_at(const delay_doppler *self, long delay, long shift)
{
    return self->map + ((size_t)delay & (self->bins - 1)) * self->shifts +
           ((size_t)shift & (self->shifts - 1));
}
