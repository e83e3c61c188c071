/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For `learn` behind digital clipping, whose steps EP's limiter cannot follow through a fade.
 *
 * The amplifier's distortion is taken off the symbol, and the plan's own best method recovers what is left.
 * That result is kept, unless EP's decisions explain the symbol far better. */
#ifndef ESTIMATORS_FALLBACK_H
#define ESTIMATORS_FALLBACK_H

#include "estimators/learn/transmitter_model.h"

typedef struct fallback {
    const method *chosen; /* NULL if the plan needs none */
    void *state;
    declip_complex *cleaned, *correction, *sent;
    float *gain, *variance, *labels;
} fallback;

/* Check the arena afterwards. */
bool fallback_init(fallback *self, arena *memory, const declip_plan *plan, declip_error *error);

/* May replace the correction and the variance that the model's EP has put in `out`. */
void fallback_apply(fallback *self, finding *out, const evidence *in, const transmitter_model *model);

#endif
