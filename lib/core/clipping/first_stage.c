/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/first_stage.h"

#include "support/numeric.h"

#include <string.h>

void first_stage_init(first_stage *self, arena *memory, const declip_plan *plan)
{
    self->plan = plan;
    ARENA_ARRAYS(memory, declip_complex, plan->grid, &self->padded, &self->samples, &self->spectrum,
                 &self->clips);
}

float first_stage_scale(const declip_plan *plan)
{
    return sqrtf((float)plan->bins);
}

size_t first_stage_apply(first_stage *self, declip_complex *clipped, const declip_complex *bins,
                         const clip_rule *rule)
{
    const declip_plan *plan = self->plan;
    memcpy(self->padded, bins, plan->bins * sizeof *bins);
    fft_inverse(plan->grid_fft, self->samples, self->padded);
    long count = clip_rule_apply(plan, rule, self->clips, self->samples);

    if (count > 0) {
        fft_forward(plan->grid_fft, self->spectrum, self->clips);
        plan->kernels->add_weighted(clipped, self->padded, self->spectrum, plan->passband,
                                    1 / (float)plan->grid, plan->bins);
    } else if (count == 0) {
        memcpy(clipped, self->padded, plan->bins * sizeof *bins);
    } else {
        memset(clipped, 0, plan->bins * sizeof *bins);
        memset(self->clips, 0, plan->grid * sizeof *bins);
    }
    return count > 0 ? (size_t)count : 0;
}
