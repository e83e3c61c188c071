/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Predicts the second stage, which the samples' side of `ep` does not know, from the tones' beliefs. */
#pragma once

#include "clipping/two_stages.h"

typedef struct second_stage_predictor {
    two_stages *stages;
    declip_complex *clipped; /* scratch: an arena array of bins */
    /* Whatever follows the second stage, such as an amplifier, on bins at the plan's scale. May be NULL. */
    void (*follow)(void *context, declip_complex *bins);
    void *context;
} second_stage_predictor;

/* Sends `tones` through both stages. Writes `share` of what the second adds to the first's output, with its
 * gain divided out. Both arrays are in the units of estimators/method.h. */
void predict_second_stage(const second_stage_predictor *self, declip_complex *remainder,
                          const declip_complex *tones, float share);
