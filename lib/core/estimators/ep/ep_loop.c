/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/ep/ep_loop.h"

#include "support/numeric.h"

#include <string.h>

enum { DEFAULT_ROUNDS = 16, PATIENCE = 5 /* rounds without a better one */ };

/* Of each new message, against the old one. */
static const float NEW_SHARE = 0.75f;

/* When to stop, each against the noise: the distortion left, the decisions' variance, and their last move. */
static const float SLIGHT_DISTORTION = 0.15f, SLIGHT_VARIANCE = 0.03f, SLIGHT_MOVE = 0.01f;

/* A prediction of the remainder that deserves less trust than this is not worth its time. */
static const float MIN_TRUST = 0.3f;

void ep_loop_init(ep_loop *self, arena *memory, const declip_plan *plan,
                  const declip_estimator_options *options)
{
    self->max_rounds = options->max_iterations ? options->max_iterations : DEFAULT_ROUNDS;
    self->tolerance = options->tolerance ? (float)options->tolerance : 1;
    ep_steps_init(&self->steps, memory, plan);
    ep_message_init(&self->message, memory, plan);
    ARENA_ARRAYS(memory, declip_complex, plan->grid, &self->scaled, &self->cleaned, &self->remainder,
                 &self->soft, &self->mean);
    ARENA_ARRAYS(memory, float, plan->bins, &self->scaled_gain, &self->cleaned_gain, &self->variance,
                 &self->mean_variance);
}

static void count_as_noise(ep_loop *self, float power)
{
    const float *gain = self->scaled_gain;
    for (size_t k = 0, bins = self->steps.plan->bins; k < bins; k++)
        self->cleaned_gain[k] = gain[k] / (1 + gain[k] * power);
    self->steps.tones.gain = self->cleaned_gain;
}

static void pose(ep_loop *self, const ep_problem *problem)
{
    const declip_plan *plan = self->steps.plan;
    ep_tones *tones = &self->steps.tones;
    float power = power_of(problem->scale);
    declip_complex inverse = conjf(problem->scale) / power;
    for (size_t k = 0, bins = plan->bins; inverse != 1 && k < bins; k++)
        self->scaled[k] = problem->equalized[k] * inverse;
    for (size_t k = 0, bins = plan->bins; k < bins; k++)
        self->scaled_gain[k] = problem->gain[k] * plan->is_level[k] * power;
    tones->equalized = inverse != 1 ? self->scaled : problem->equalized;
    tones->gain = self->scaled_gain;
    tones->known = problem->known;
    tones->is_data = problem->is_data;
    tones->loading = problem->loading;
    if (problem->remainder.power + problem->leftover > 0)
        count_as_noise(self, problem->remainder.power + problem->leftover);
    /* Round 0 is Bussgang's receiver, so the best round is never worse than that. */
    ep_start(&self->message, plan, problem->slope, problem->distortion);
}

/* Subtracts the Wiener estimate of the remainder from `observed`. Returns the power that this leaves. */
static float cancel_remainder(ep_loop *self, const ep_problem *problem, const declip_complex *observed,
                              float trust)
{
    const declip_plan *plan = self->steps.plan;
    const ep_remainder *remainder = &problem->remainder;
    float left = remainder->power * (1 - trust);
    remainder->predict(remainder->context, self->remainder, self->steps.tones.mean);
    plan->kernels->add_weighted(self->cleaned, observed, self->remainder, plan->passband, -trust, plan->bins);
    self->steps.tones.equalized = self->cleaned;
    count_as_noise(self, left + problem->leftover);
    return left;
}

static void keep_round(ep_loop *self, ep_tone_sums sums, float blur)
{
    size_t bins = self->steps.plan->bins;
    memcpy(self->soft, self->steps.tones.soft, bins * sizeof *self->soft);
    memcpy(self->variance, self->steps.tones.soft_variance, bins * sizeof *self->variance);
    memcpy(self->mean, self->steps.tones.mean, bins * sizeof *self->mean);
    memcpy(self->mean_variance, self->steps.tones.mean_variance, bins * sizeof *self->mean_variance);
    self->slope = self->message.prior.slope;
    self->sums = sums;
    self->blur = blur;
}

ep_tone_sums ep_loop_first_round(ep_loop *self, const ep_problem *problem)
{
    pose(self, problem);
    return ep_weigh_tones(&self->steps, &self->message, &self->steps.plan->unit_points);
}

void ep_loop_run(ep_loop *self, const ep_problem *problem)
{
    const declip_plan *plan = self->steps.plan;
    pose(self, problem);
    const declip_complex *observed = self->steps.tones.equalized;
    float tones = (float)plan->options.data_count, allowance = self->tolerance * tones;
    float chance_misfit = 1 + 3 / sqrtf(tones), best_error = INFINITY, uncancelled = problem->remainder.power;
    int best_round = 0;
    for (self->rounds = 0;; self->rounds++) {
        ep_tone_prior prior = self->message.prior;
        ep_tone_sums sums = ep_weigh_tones(&self->steps, &self->message, &plan->unit_points);
        float w = sums.w / (float)plan->distortion_bins, misfit = sums.misfit / sums.w;
        float precision = prior.precision + prior.slope * prior.slope * w;
        float error = fmaxf(misfit, 1) / precision;
        if (self->rounds == 0 || error < best_error) {
            best_error = error;
            best_round = self->rounds;
            keep_round(self, sums, prior.spread + uncancelled + problem->leftover);
        }

        float distortion =
            misfit < chance_misfit ? (prior.spread + uncancelled) * w / self->tolerance : INFINITY;
        if (self->rounds == 0) /* there is nothing to cancel */
            self->settled = !(problem->is_limited || uncancelled > 0) || distortion < SLIGHT_DISTORTION / 5;
        else /* nothing is left, or the beliefs have stopped moving */
            self->settled = (distortion < SLIGHT_DISTORTION && sums.tau * w < SLIGHT_VARIANCE * allowance) ||
                            sums.movement * precision < SLIGHT_MOVE * allowance;
        float trust = 1 / (1 + problem->remainder.sensitivity * sums.tau / tones);
        bool cancels = problem->remainder.predict && trust > MIN_TRUST;
        /* Beliefs may stand still only because the remainder is in their way. */
        if (cancels &&
            (uncancelled - problem->remainder.power * (1 - trust)) * w > SLIGHT_DISTORTION * self->tolerance)
            self->settled = false;
        if (self->settled || self->rounds == self->max_rounds || self->rounds - best_round >= PATIENCE ||
            !(w > 0))
            break;
        if (problem->is_limited)
            ep_consult_samples(&self->steps, &self->message, sums, problem->level, NEW_SHARE);
        if (cancels)
            uncancelled = cancel_remainder(self, problem, observed, trust);
    }

    /* A fit that is worse than chance allows means that the errors are that much larger than claimed. */
    float misfit = self->sums.misfit / self->sums.w;
    for (size_t k = 0; misfit > chance_misfit && k < plan->bins; k++)
        self->variance[k] *= misfit;
}

void ep_loop_recover(ep_loop *self, finding *out, const evidence *in, ep_problem problem)
{
    problem.equalized = in->equalized;
    problem.known = in->known;
    problem.gain = in->gain;
    problem.is_data = in->is_data;
    problem.slope = (float)in->clips.gain;
    ep_loop_run(self, &problem);
    out->iterations = self->rounds;
    out->settled = self->settled;
    for (size_t k = 0; k < in->plan->bins; k++)
        out->correction[k] = in->equalized[k] - self->soft[k];
    if (out->variance)
        memcpy(out->variance, self->variance, in->plan->bins * sizeof *out->variance);
    report_clips_of(out, in, self->mean, self->steps.r_samples);
}
