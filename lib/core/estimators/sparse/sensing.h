/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the paper's methods share: the clips seen through the reserved tones, and hints from the data tones.
 *
 * The misfit of a clipping signal c is the sum over reserved tones of gain * |equalized - DFT(c)|^2. */
#pragma once

#include "estimators/method.h"

typedef struct sensing {
    float *gain;        /* on the reserved tones alone */
    float column_power; /* the misfit's curvature along one sample */

    declip_complex *direction; /* opposite to the received sample, as a clip there would be */
    float *headroom;           /* the threshold less that sample's size */

    declip_complex *gram;    /* the Gram matrix is circulant: entry (i, j) is gram[i - j] */
    declip_complex *matched; /* the reserved tones' correlation with each sample */

    declip_complex *bins, *samples; /* scratch */
} sensing;

void sensing_init(sensing *self, arena *memory, const declip_plan *plan);

/* Sets `gain` and `column_power`. False if no reserved tone was observed. */
bool sensing_start(sensing *self, const evidence *in);

/* Set `direction` and `headroom`: from what was received, or, for an oracle, from what was sent. */
void sensing_read_data(sensing *self, const evidence *in);
void sensing_read_sent(sensing *self, const evidence *in);

/* Sets `gram` and `matched`. */
void sensing_correlate(sensing *self, const evidence *in);

static inline declip_complex sensing_gram(const sensing *self, size_t grid, size_t row, size_t column)
{
    return self->gram[row >= column ? row - column : row + grid - column];
}

/* Fills in the finding from the estimated clips, which have `unknowns` real degrees of freedom each. */
void sensing_report(sensing *self, finding *out, const evidence *in, const declip_complex *clips,
                    int unknowns);
