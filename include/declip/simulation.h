/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Seeded data and a fading channel. Each draw depends on the seed and the symbol's index alone, so any
 * symbol can be made again anywhere, in any order. */
/* Parameters:
 *   index     the number of a symbol or of a draw, from 0
 *   taps      the channel's length, in samples
 *   received  room for fft_len bins
 */
#ifndef DECLIP_SIMULATION_H
#define DECLIP_SIMULATION_H

#include <declip/plan.h>

/* The test pattern: one label for each data carrier. It is the same in every release. */
DECLIP_API void declip_pattern_labels(const declip_plan *plan, uint16_t *labels, uint64_t seed,
                                      uint64_t index);

/* The same pattern mapped to one unclipped symbol, pilots included. */
DECLIP_API void declip_pattern_bins(const declip_plan *plan, declip_complex *bins, uint64_t seed,
                                    uint64_t index);

/* A Rayleigh channel of equal taps with unit total power. One object serves one thread. */
typedef struct declip_fading declip_fading;

/* With 0 taps the channel is flat and 1. */
DECLIP_API declip_fading *declip_fading_create(int fft_len, int taps, uint64_t seed, declip_error *error);
DECLIP_API void declip_fading_destroy(declip_fading *fading);

/* The fft_len gains of draw number `index`. */
DECLIP_API void declip_fading_draw(declip_fading *fading, declip_complex *channel, uint64_t index);

/* received = channel * bins + noise, in place if you like. The noise is that of symbol number `index`,
 * so links that share a seed can be compared on the same noise. */
DECLIP_API void declip_fading_apply(const declip_fading *fading, declip_complex *received,
                                    const declip_complex *bins, const declip_complex *channel,
                                    float noise_power, uint64_t index);

#endif
