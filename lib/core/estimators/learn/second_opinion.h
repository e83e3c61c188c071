/* SPDX-License-Identifier: GPL-3.0-or-later */
/* For `learn` behind digital clipping, whose steps EP's limiter cannot follow through a fade.
 *
 * The amplifier's distortion is taken off the symbol, and the plan's own best method recovers what is left.
 * That result is kept, unless EP's decisions explain the symbol far better. */
#ifndef ESTIMATORS_SECOND_OPINION_H
#define ESTIMATORS_SECOND_OPINION_H

#include "estimators/learn/transmitter_model.h"
#include "estimators/method.h"

typedef struct second_opinion {
    const method *adviser; /* NULL if the plan needs none */
    void *state;
    declip_complex *cleaned, *correction, *decided, *sent;
    float *gain, *variance, *labels;
} second_opinion;

/* Check the arena afterwards. */
bool second_opinion_init(second_opinion *self, arena *memory, const declip_plan *plan, declip_error *error);

/* May replace the correction and the variance that EP has put in `out`. `mean` is EP's belief in the tones.
 */
void second_opinion_give(second_opinion *self, finding *out, const evidence *in,
                         const transmitter_model *model, model_bench *bench, const declip_complex *mean);

#endif
