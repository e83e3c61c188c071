/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Expectation propagation over every tone of one uncoded symbol: a loop over the steps of ep_steps.h. */
#include "estimators/ep_steps.h"
#include "estimators/method.h"

#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum { DEFAULT_ROUNDS = 16, PATIENCE = 5 /* rounds without a better one */ };

/* When to stop, each against the noise: the distortion left, the decisions' doubt, and their last move. */
static const float SLIGHT_DISTORTION = 0.15f, SLIGHT_DOUBT = 0.03f, SLIGHT_MOVE = 0.01f;

typedef struct ep {
    int rounds;
    float tolerance;
    ep_steps steps;
    ep_message message;
    declip_complex *best_soft, *best_mean;
    float *gain, *best_variance;
} ep;

static void *create(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error)
{
    (void)error;
    ep *self = ARENA_ARRAY(memory, ep, 1);
    if (!self)
        return NULL;
    self->rounds = options->max_iterations ? options->max_iterations : DEFAULT_ROUNDS;
    self->tolerance = options->tolerance ? (float)options->tolerance : 1;
    ep_steps_init(&self->steps, memory, plan);
    ep_message_init(&self->message, memory, plan);
    self->best_soft = ARENA_ARRAY(memory, declip_complex, plan->grid);
    self->best_mean = ARENA_ARRAY(memory, declip_complex, plan->grid);
    self->gain = ARENA_ARRAY(memory, float, plan->bins);
    self->best_variance = ARENA_ARRAY(memory, float, plan->bins);
    return self;
}

static void keep_round(ep *self, const finding *out, size_t bins)
{
    memcpy(self->best_soft, self->steps.tones.soft, bins * sizeof *self->best_soft);
    if (out->variance)
        memcpy(self->best_variance, self->steps.tones.soft_variance, bins * sizeof *self->best_variance);
    if (out->clips)
        memcpy(self->best_mean, self->steps.tones.mean, bins * sizeof *self->best_mean);
}

static void execute(void *state, finding *out, const evidence *in)
{
    ep *self = state;
    const declip_plan *plan = in->plan;
    ep_tones *tones = &self->steps.tones;
    tones->equalized = in->equalized;
    volk_32f_x2_multiply_32f(self->gain, in->gain, plan->is_level, (unsigned)plan->bins);
    tones->gain = self->gain;
    tones->known = in->known;
    tones->is_data = in->is_data;

    /* Round 0 is Bussgang's receiver, so the best round is never worse than that. */
    ep_start(&self->message, plan, (float)in->clips.gain, in->distortion_density);
    float chance_misfit = 1 + 3 / sqrtf((float)plan->options.data_count), best_error = INFINITY,
          best_misfit = 1;
    int best_round = 0;
    for (;; out->iterations++) {
        ep_tone_prior prior = self->message.prior;
        ep_tone_sums sums = ep_weigh_tones(&self->steps, &self->message, &plan->unit_points);
        float w = sums.w / (float)plan->distortion_bins, misfit = sums.misfit / sums.w;
        float precision = prior.precision + prior.slope * prior.slope * w;
        float error = fmaxf(misfit, 1) / precision;
        if (out->iterations == 0 || error < best_error) {
            best_error = error;
            best_misfit = misfit;
            best_round = out->iterations;
            keep_round(self, out, plan->bins);
        }

        float allowance = self->tolerance * (float)plan->options.data_count;
        float distortion = misfit < chance_misfit ? prior.spread * w / self->tolerance : INFINITY;
        if (out->iterations == 0) /* there is nothing to cancel */
            out->settled = in->clips.sparsity < 1e-6 || distortion < SLIGHT_DISTORTION / 5;
        else /* nothing is left, or the beliefs have stopped moving */
            out->settled = (distortion < SLIGHT_DISTORTION && sums.tau * w < SLIGHT_DOUBT * allowance) ||
                           sums.movement * precision < SLIGHT_MOVE * allowance;
        if (out->settled || out->iterations == self->rounds || out->iterations - best_round >= PATIENCE ||
            !(w > 0))
            break;
        ep_consult_samples(&self->steps, &self->message, sums, in->rule.level);
    }

    for (size_t k = 0; k < plan->bins; k++)
        out->correction[k] = in->equalized[k] - self->best_soft[k];
    /* A fit that is worse than chance allows means that the errors are that much larger than claimed. */
    float excess = best_misfit > chance_misfit ? best_misfit : 1;
    for (size_t k = 0; out->variance && k < plan->bins; k++)
        out->variance[k] = excess * self->best_variance[k];
    report_clips_of(out, in, self->best_mean, self->steps.r_samples);
}

const method method_ep = {
    .info = {"ep", "expectation propagation over every tone", "max_iterations tolerance", false},
    .needs = NEEDS_SUPPRESSION,
    .create = create,
    .execute = execute};
