/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/fallback.h"

#include "support/numeric.h"

#include <string.h>

/* EP's decisions were made to fit, so they must fit this much better. */
static const float EP_HANDICAP = 4;

bool fallback_init(fallback *self, arena *memory, const declip_plan *plan, declip_error *error)
{
    const declip_estimator_options defaults = {0};
    if (!plan->options.zeta_count)
        return true;
    ARENA_ARRAYS(memory, declip_complex, plan->grid, &self->cleaned, &self->correction, &self->sent);
    ARENA_ARRAYS(memory, float, plan->grid, &self->gain, &self->variance, &self->labels);
    self->chosen = method_select(plan, &defaults, error);
    self->state = self->chosen ? self->chosen->create(memory, plan, &defaults, error) : NULL;
    return self->state != NULL;
}

/* The weighted error of the symbol that the decisions would have made. */
static float misfit_of(fallback *self, const evidence *in, const transmitter_model *model,
                       const declip_complex *correction)
{
    const declip_plan *plan = in->plan;
    for (size_t k = 0; k < plan->bins; k++)
        self->sent[k] = in->equalized[k] - correction[k];
    plan->kernels->nearest_points(self->labels, self->sent, &plan->unit_points, plan->bins);
    for (size_t k = 0; k < plan->bins; k++)
        self->sent[k] = in->is_data[k] > 0 ? plan->unit_points.points[(size_t)self->labels[k]] : in->known[k];
    model_send(model, self->sent, self->sent);
    float misfit = 0;
    for (size_t k = 0; k < plan->bins; k++)
        misfit += in->gain[k] * power_of(in->equalized[k] - self->sent[k]);
    return misfit;
}

/* The symbol as a linear amplifier of unit gain would have sent it, by EP's beliefs. */
static evidence without_amplifier(fallback *self, const evidence *in, const transmitter_model *model)
{
    declip_complex *clipped = model_clip(model, model_loop(model)->mean);
    curve_amplify(model_amplifier_grid(model), self->sent, clipped, &model->amplifier, 0);
    declip_complex gain = split_output(in->plan, self->sent, clipped).gain;
    evidence linear = *in;
    linear.equalized = self->cleaned;
    linear.gain = self->gain;
    linear.mean_gain *= power_of(gain);
    for (size_t k = 0; k < in->plan->bins; k++) {
        self->cleaned[k] = in->gain[k] > 0 ? (in->equalized[k] - self->sent[k]) / gain + clipped[k] : 0;
        self->gain[k] = in->gain[k] * power_of(gain);
    }
    return linear;
}

void fallback_apply(fallback *self, finding *out, const evidence *in, const transmitter_model *model)
{
    size_t bins = in->plan->bins;
    if (!self->chosen || in->loading || !stages_clip(in->stages))
        return;
    const evidence linear = without_amplifier(self, in, model);
    finding other = {.correction = self->correction, .variance = out->variance ? self->variance : NULL};
    self->chosen->execute(self->state, &other, &linear);
    for (size_t k = 0; k < bins; k++)
        self->correction[k] += in->equalized[k] - self->cleaned[k];
    if (!(misfit_of(self, in, model, self->correction) <
          EP_HANDICAP * misfit_of(self, in, model, out->correction)))
        return;
    memcpy(out->correction, self->correction, bins * sizeof *self->correction);
    if (out->variance)
        memcpy(out->variance, self->variance, bins * sizeof *self->variance);
}
