/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/ep/second_stage.h"

#include "support/numeric.h"

#include <string.h>

void predict_second_stage(const second_stage_predictor *self, declip_complex *remainder,
                          const declip_complex *tones, float share)
{
    two_stages *stages = self->stages;
    declip_complex *clipped = self->clipped;
    size_t count = stages->plan->bins;
    float unit = (float)sqrt(stages->plan->point_power), boost = 1 / stages->second.gain;
    for (size_t k = 0; k < count; k++)
        clipped[k] = tones[k] * unit;
    first_stage_apply(&stages->first, clipped, clipped, &stages->rule);
    memcpy(remainder, clipped, count * sizeof *remainder);
    peak_canceller_apply(&stages->canceller, remainder, stages->second.limit);
    if (self->follow)
        self->follow(self->context, remainder);
    for (size_t k = 0; k < count; k++)
        remainder[k] = (remainder[k] * boost - clipped[k]) * (share / unit);
}
