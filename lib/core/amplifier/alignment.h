/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Brings a recording of an amplifier's output to the timing and the frequency of its input's.
 *
 * The envelopes' cross-correlation gives the delay, whatever the frequency offset. The ambiguity function of
 * the strongest stretch then gives both, and Gauss-Newton steps refine them over ever longer spans, together
 * with the drift of the clocks and the recorder's DC. */
#pragma once

#include <declip/predistortion.h>

#include "amplifier/fit.h"

typedef struct alignment {
    declip_amplifier_recordings given;
    block_fit fit;
    float *sinc;

    /* The input's sample anchor + t meets the output's anchor + delay + t * (1 + drift). */
    long anchor;
    double delay, drift, frequency; /* in radians a sample */
    declip_complex dc;

    /* The stretch that both hold. */
    long first;
    size_t n;
    declip_complex *output;
} alignment;

/* `given` must be set. */
bool alignment_find(alignment *self, arena *memory, const kernel_set *kernels, declip_error *error);

/* One more step, towards `n` samples that are more like the output than the input is. */
void alignment_refine(alignment *self, const declip_complex *reference);
