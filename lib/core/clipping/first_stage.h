/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Clipping and filtering: bins to the clipper's grid, the rule, and back to the bins that the plan passes. */
#pragma once

#include "clipping/clip_rule.h"

typedef struct first_stage {
    const declip_plan *plan;
    declip_complex *padded, *samples, *spectrum;
    declip_complex *clips; /* what the rule added to the last symbol's samples */
} first_stage;

void first_stage_init(first_stage *self, arena *memory, const declip_plan *plan);

/* The transforms are unnormalised, so its samples and its rule are this many times the plan's. */
float first_stage_scale(const declip_plan *plan);

/* In place if you like. Returns the number of samples clipped. A symbol that is not finite becomes zeros. */
size_t first_stage_apply(first_stage *self, declip_complex *clipped, const declip_complex *bins,
                         const clip_rule *rule);
