/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decision-aided cancellation: decide, clip the decisions, subtract their distortion, and repeat. */
#include "estimators/method.h"

#include "support/numeric.h"

#include <string.h>

enum { DEFAULT_ROUNDS = 6 };

typedef struct dac {
    int rounds;
    declip_complex *soft, *decided, *samples, *clips, *spectrum;
    float *labels, *previous_labels;
} dac;

static void *create(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error)
{
    (void)error;
    dac *self = ARENA_ARRAY(memory, dac, 1);
    if (self)
        *self = (dac){.rounds = options->max_iterations ? options->max_iterations : DEFAULT_ROUNDS,
                      .soft = ARENA_ARRAY(memory, declip_complex, plan->bins),
                      .decided = ARENA_ARRAY(memory, declip_complex, plan->grid),
                      .samples = ARENA_ARRAY(memory, declip_complex, plan->grid),
                      .clips = ARENA_ARRAY(memory, declip_complex, plan->grid),
                      .spectrum = ARENA_ARRAY(memory, declip_complex, plan->grid),
                      .labels = ARENA_ARRAY(memory, float, plan->bins),
                      .previous_labels = ARENA_ARRAY(memory, float, plan->bins)};
    return self;
}

/* False if the decisions are those of the round before. */
static bool decide(dac *self, const evidence *in)
{
    const declip_plan *plan = in->plan;
    plan->kernels->nearest_points(self->labels, self->soft, &plan->unit_points, plan->bins);
    bool changed = false;
    for (size_t k = 0; k < plan->bins; k++) {
        bool is_decided = in->is_data[k] && in->gain[k] > 0;
        self->decided[k] = is_decided ? plan->unit_points.points[(size_t)self->labels[k]] : in->known[k];
        changed |= is_decided && self->labels[k] != self->previous_labels[k];
        self->previous_labels[k] = self->labels[k];
    }
    return changed;
}

/* The distortion that remains, from how far the strong tones lie from their decisions. */
static float residual_distortion(const dac *self, const evidence *in, float gain)
{
    float misfit = 0, weight = 1e-30f;
    for (size_t k = 0; k < in->plan->bins; k++) {
        float trust = in->is_data[k] * fminf(in->gain[k], in->mean_gain);
        misfit +=
            trust * (gain * gain * power_of(self->soft[k] - self->decided[k]) - 1 / (in->gain[k] + 1e-9f));
        weight += trust;
    }
    return fmaxf(misfit / weight, 0);
}

static void execute(void *state, finding *out, const evidence *in)
{
    dac *self = state;
    const declip_plan *plan = in->plan;
    float gain = (float)fmax(in->clips.gain, 1e-3), scale = 1 / sqrtf((float)plan->grid);
    for (size_t k = 0; k < plan->bins; k++) {
        self->soft[k] = in->equalized[k] / gain;
        self->previous_labels[k] = -1;
    }

    finding imitation = {.clips = out->clips ? out->clips : self->clips};
    while (!(out->settled = !decide(self, in)) && out->iterations < self->rounds) {
        out->iterations++;
        report_clips_of(&imitation, in, self->decided, self->samples);
        fft_forward(plan->grid_fft, self->spectrum, imitation.clips);
        /* Only the part that does not follow a tone's own decision is taken off, or a wrong one would stick.
         */
        for (size_t k = 0; k < plan->bins; k++)
            self->soft[k] =
                (in->equalized[k] - scale * self->spectrum[k] - (1 - gain) * self->decided[k]) / gain;
    }
    for (size_t k = 0; k < plan->bins; k++)
        out->correction[k] = in->equalized[k] - self->soft[k];
    if (out->variance)
        report_variance(out, in, residual_distortion(self, in, gain), 1 / (gain * gain));
}

const method method_dac = {.info = {"dac", "decision-aided cancellation", "max_iterations", false},
                           .create = create,
                           .execute = execute};
