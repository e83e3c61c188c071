/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The clipper's rule on time samples, for the transmitter and for the receivers that imitate it. */
#pragma once

#include "plan/plan_internal.h"

typedef struct clip_rule {
    float level;
    float steps[DECLIP_MAX_ZETA_STEPS]; /* ascending; none for peak suppression */
    size_t step_count;
} clip_rule;

/* For samples that are `scale` times the plan's. */
clip_rule clip_rule_for(const declip_plan *plan, double clip_db, double scale);

/* What the rule makes of one amplitude. */
float clip_rule_amplitude(const clip_rule *rule, float amplitude);

/* What the rule adds to each of the grid's samples. Returns how many it clips, or -1 if they are not finite.
 */
long clip_rule_apply(const declip_plan *plan, const clip_rule *rule, declip_complex *clips,
                     const declip_complex *samples);

/* From the core's phase and `scale` to the samples that plan.h defines. */
void export_samples(const declip_plan *plan, declip_complex *out, const declip_complex *samples, float scale);
