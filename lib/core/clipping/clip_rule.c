/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/clip_rule.h"

#include "support/numeric.h"

clip_rule clip_rule_for(const declip_plan *plan, double clip_db, double scale)
{
    clip_rule rule = {.level = (float)(scale * declip_plan_clip_level(plan, clip_db)),
                      .step_count = plan->options.zeta_count};
    for (size_t i = 0; i < rule.step_count; i++)
        rule.steps[i] = (float)(scale * plan->options.zeta[i] * sqrt(plan->mean_power / 2));
    return rule;
}

static float step_for(const clip_rule *rule, float amplitude)
{
    size_t step = 0;
    while (step + 1 < rule->step_count && amplitude - rule->steps[step] > rule->level)
        step++;
    return rule->steps[step];
}

float clip_rule_amplitude(const clip_rule *rule, float amplitude)
{
    if (amplitude <= rule->level)
        return amplitude;
    return rule->step_count ? fabsf(amplitude - step_for(rule, amplitude)) : rule->level;
}

long clip_rule_apply(const declip_plan *plan, const clip_rule *rule, declip_complex *clips,
                     const declip_complex *samples)
{
    long count = plan->kernels->suppress_peaks(clips, samples, rule->level, plan->grid);
    for (size_t n = 0; rule->step_count && count > 0 && n < plan->grid; n++) {
        if (clips[n] == 0)
            continue;
        float size = sqrtf(power_of(samples[n]));
        clips[n] = samples[n] * (-step_for(rule, size) / size);
    }
    return count;
}

void export_samples(const declip_plan *plan, declip_complex *out, const declip_complex *samples, float scale)
{
    size_t period = 2 * (size_t)plan->options.oversampling;
    for (size_t first = 0; first < period; first++) {
        declip_complex turn = phasor(-2 * M_PI * (double)first / (double)period) / scale;
        for (size_t n = first; n < plan->grid; n += period)
            out[n] = samples[n] * turn;
    }
}
