/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Welch's estimate of the power spectrum, under a Hann window. Like the counts of power, it is kept apart by
 * level, so that the noise of the gaps does not pass for leakage. */
#ifndef METERS_SPECTRUM_H
#define METERS_SPECTRUM_H

#include "meters/gate.h"
#include "support/fft.h"

typedef struct spectrum {
    const fft *plans;
    float *window, *powers;
    declip_complex *segment, *bins;
    double *sums; /* a row of bins for each class of each view */
    bool is_used[GATE_VIEWS * LEVEL_CLASSES];
} spectrum;

void spectrum_init(spectrum *self, arena *memory);
void spectrum_clear(spectrum *self);

/* Adds DECLIP_SPECTRUM_BINS samples, which have these levels in the first `views` views. */
void spectrum_add(spectrum *self, const declip_complex *samples, const float *levels, size_t views);

/* The share of the power that the gate passes in each bin, lowest frequency first. False if there is none. */
bool spectrum_shares(const spectrum *self, double *shares, gate_decision gate);

#endif
