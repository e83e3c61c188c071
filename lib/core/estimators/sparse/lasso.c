/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The LASSO family: one l1 problem, with or without weights and phases taken from the data tones. */
#include "estimators/sparse/l1_solver.h"
#include "estimators/sparse/refit.h"

#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

typedef enum phase_use { PHASE_FREE, PHASE_BEFORE, PHASE_AFTER, PHASE_TRUE } phase_use;

typedef struct variant {
    bool weighted;
    phase_use phase;
    float penalty;   /* lambda, in standard deviations of the noise along one sample */
    float stiffness; /* scales the solver's coupling */
} variant;

typedef struct lasso {
    variant kind;
    declip_estimator_options options;
    sensing view;
    l1_solver solver;
    refitter fit;
    float *base_weights, *weights;
} lasso;

static void *create(variant kind, arena *memory, const declip_plan *plan,
                    const declip_estimator_options *options)
{
    lasso *self = ARENA_ARRAY(memory, lasso, 1);
    if (!self)
        return NULL;
    self->kind = kind;
    self->options = *options;
    sensing_init(&self->view, memory, plan);
    l1_solver_init(&self->solver, memory, plan, options);
    refitter_init(&self->fit, memory, plan, options->refit);
    self->base_weights = ARENA_ARRAY(memory, float, plan->grid);
    self->weights = ARENA_ARRAY(memory, float, plan->grid);
    for (size_t n = 0; self->base_weights && n < plan->grid; n++)
        self->base_weights[n] = 1;
    return self;
}

static void scale_to_unit_mean(float *weights, size_t count)
{
    float sum;
    volk_32f_accumulator_s32f(&sum, weights, (unsigned)count);
    volk_32f_s32f_multiply_32f(weights, weights, (float)count / (sum + 1e-30f), (unsigned)count);
}

/* The chance that each sample was not clipped. A clipped one lies at the threshold, give or take the radial
 * part of the noise; any other has Rayleigh's density, up to the threshold. */
static void weigh_by_posterior(float *weights, const float *headroom, const evidence *in)
{
    const declip_plan *plan = in->plan;
    float noise = 0, level = in->rule.level;
    for (size_t k = 0; k < plan->bins; k++)
        noise += plan->passband[k] / (in->gain[k] + 1);
    /* What the filter took from an oversampled clip is missing from the sample too. */
    noise = noise / (float)plan->grid + (float)(in->clips.clip_power * (plan->grid > plan->bins));
    float deviation = sqrtf(noise / 2);
    for (size_t n = 0; n < plan->grid; n++) {
        float z = fmaxf(headroom[n] / deviation, -3), size = fminf(level - headroom[n], level);
        float clipped =
            (float)in->clips.probability * expf(-z * z / 2) / (deviation * sqrtf(2 * (float)M_PI));
        float unclipped =
            size / in->sample_power * expf(-size * size / in->sample_power) * erfcf(-z / (float)M_SQRT2);
        weights[n] = (unclipped + 1e-30f) / (unclipped + clipped + 1e-30f);
    }
}

static void weigh_samples(lasso *self, const evidence *in)
{
    size_t grid = in->plan->grid;
    const float *headroom = self->view.headroom;
    float *weights = self->base_weights;
    /* After the filter, peaks regrow above the threshold, and those are the surest clips of all. */
    float above = grid > in->plan->bins ? 0 : -1;
    if (self->options.weights == DECLIP_WEIGHTS_POSTERIOR)
        weigh_by_posterior(weights, headroom, in);
    else
        for (size_t n = 0; n < grid; n++)
            weights[n] = headroom[n] * (headroom[n] < 0 ? above : 1);
    scale_to_unit_mean(weights, grid);
}

/* Candes, Wakin and Boyd's weights: a sample found large is penalised less the next time. */
static void reweigh(lasso *self, const evidence *in)
{
    float softness = 0.5f * (float)in->clips.mean_clip;
    for (size_t n = 0; n < in->plan->grid; n++)
        self->weights[n] = self->base_weights[n] / (cabsf(self->solver.solution[n]) + softness);
    scale_to_unit_mean(self->weights, in->plan->grid);
}

static float nearest_step(const clip_rule *rule, float size)
{
    float nearest = 0;
    for (size_t i = 0; i < rule->step_count; i++)
        if (fabsf(rule->steps[i] - size) < fabsf(nearest - size))
            nearest = rule->steps[i];
    return nearest;
}

static void finish_clips(const lasso *self, declip_complex *clips, const evidence *in)
{
    for (size_t n = 0; n < in->plan->grid; n++) {
        if (clips[n] == 0)
            continue;
        float size = cabsf(clips[n]);
        declip_complex direction =
            self->kind.phase == PHASE_AFTER ? self->view.direction[n] : clips[n] / size;
        clips[n] = direction * (self->options.force_magnitudes ? nearest_step(&in->rule, size) : size);
    }
}

static void execute(void *state, finding *out, const evidence *in)
{
    lasso *self = state;
    sensing *view = &self->view;
    declip_complex *clips = self->solver.solution;
    bool keep_phases = self->kind.phase == PHASE_BEFORE || self->kind.phase == PHASE_TRUE;
    if (!sensing_start(view, in) || in->clips.sparsity < 1e-6) {
        method_none.execute(NULL, out, in);
        return;
    }

    if (self->kind.phase == PHASE_TRUE)
        sensing_read_sent(view, in);
    else if (self->kind.weighted || self->kind.phase != PHASE_FREE)
        sensing_read_data(view, in);
    if (self->kind.weighted)
        weigh_samples(self, in);

    float lambda = self->kind.penalty * sqrtf(view->column_power);
    lambda *= self->options.penalty ? (float)self->options.penalty : 1;
    for (int pass = 0; pass <= self->options.reweight; pass++) {
        if (pass)
            reweigh(self, in);
        l1_solve(&self->solver, out, in, view, lambda, pass ? self->weights : self->base_weights,
                 keep_phases ? view->direction : NULL, self->kind.stiffness);
    }
    if (self->options.refit)
        out->settled &= refit_clips(&self->fit, clips, view, in, keep_phases);
    if (self->options.force_magnitudes || self->kind.phase == PHASE_AFTER)
        finish_clips(self, clips, in);
    sensing_report(view, out, in, clips, keep_phases ? 1 : 2);
}

#define SHARED_OPTIONS "max_iterations tolerance penalty reweight norm refit "

#define FAMILY_MEMBER(name, summary, is_weighted, phase, penalty, stiffness)                                 \
    static void *create_##name(arena *memory, const declip_plan *plan,                                       \
                               const declip_estimator_options *options, declip_error *error)                 \
    {                                                                                                        \
        (void)error;                                                                                         \
        return create((variant){is_weighted, phase, penalty, stiffness}, memory, plan, options);             \
    }                                                                                                        \
    const method method_##name = {                                                                           \
        .info = {#name, summary, is_weighted ? SHARED_OPTIONS "weights" : SHARED_OPTIONS "force_magnitudes", \
                 phase == PHASE_TRUE},                                                                       \
        .needs = NEEDS_RESERVED | (is_weighted ? NEEDS_SUPPRESSION : 0),                                     \
        .create = create_##name,                                                                             \
        .execute = execute,                                                                                  \
        .traits = is_weighted || phase != PHASE_FREE ? SEES_SECOND_STAGE : 0}

FAMILY_MEMBER(lasso, "LASSO on the reserved tones", false, PHASE_FREE, 0.5f, 1.7f);
FAMILY_MEMBER(wl, "weighted LASSO", true, PHASE_FREE, 3, 0.8f);
FAMILY_MEMBER(pal, "phase-augmented LASSO (rotate, then sense)", false, PHASE_BEFORE, 0.3f, 4);
FAMILY_MEMBER(wpal, "weighted, phase-augmented LASSO", true, PHASE_BEFORE, 1, 4);
FAMILY_MEMBER(str, "LASSO, then the data's phases (sense, then rotate)", false, PHASE_AFTER, 0.5f, 1.7f);
FAMILY_MEMBER(phase_oracle, "pal with the true phases", false, PHASE_TRUE, 0.3f, 4);
