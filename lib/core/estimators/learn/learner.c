/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/learner.h"

#include "support/numeric.h"

/* In data tones. The memory is a share of the hypothesis's age, between these. */
static const float MIN_MEMORY = 300, MAX_MEMORY = 16384, MEMORY_SHARE = 0.25f;

/* A fit costs more than a symbol's recovery. So as the hypothesis ages it sees ever fewer symbols, down to
 * one in twelve. It is solved for when it has this many new tones. */
static const float STRIDE_AGE = 4096, MAX_STRIDE = 12, MIN_NEW_TONES = 96;

/* A remainder of less than this share of the noise is not worth predicting. */
static const float SLIGHT_REMAINDER = 0.01f;

/* The running means' memory, and the misfit beyond which the amplifier must have changed. */
static const float WATCH_MEMORY = 800, CHANGED_MISFIT = 1.6f;

/* A symbol that was hit by a burst, or that EP failed on, counts as no worse than this. */
static const float MAX_MISFIT = 2.5f, MAX_GROWTH = 2;

/* A leftover of this share of the noise costs 0.4 dB. */
static const float SLIGHT_LEFTOVER = 0.1f, USAGE_TOLERANCE = 0.15f;

/* Newton's step is at most twenty of EM's. */
static const float MIN_INFORMATION = 0.05f;

/* Decisions whose variance is less than this share of the noise count as certain. */
static const float SLIGHT_DOUBT = 0.003f;

enum { MAX_SYMMETRY = 64 };

static bool survives_turn(const lattice *points, int turns)
{
    declip_complex turn = phasor(2 * M_PI / turns);
    for (size_t i = 0; i < points->count; i++) {
        bool is_met = false;
        for (size_t j = 0; j < points->count && !is_met; j++)
            is_met = power_of(points->points[i] * turn - points->points[j]) < 1e-6f;
        if (!is_met)
            return false;
    }
    return true;
}

static declip_plan *limiter_plan(const declip_plan *plan, int oversampling, declip_error *error)
{
    declip_plan_options options = plan->options;
    options.oversampling = oversampling;
    options.zeta_count = 0;
    options.peak_db = 0;
    return declip_plan_create(&options, error);
}

/* Third-order products fall back into the band unless it takes at most half of the grid. */
static bool would_alias(const declip_plan *plan)
{
    size_t first = plan->bins, last = 0;
    for (size_t k = 0; k < plan->bins; k++) {
        first = plan->roles[k] == DECLIP_GUARD ? first : smaller(first, k);
        last = plan->roles[k] == DECLIP_GUARD ? last : k;
    }
    return 2 * (last - first + 1) > plan->grid;
}

static void view_init(learner_view *view, arena *memory, two_stages *stages, ep_loop *loop, curve_grid *grid)
{
    view->loop = loop;
    model_bench_init(&view->bench, memory, loop->steps.plan, stages, grid);
}

bool learner_init(learner *self, arena *memory, two_stages *stages, const declip_estimator_options *options,
                  declip_error *error)
{
    const declip_plan *plan = self->plan = stages->plan;
    self->stages = stages;
    self->symmetry = MAX_SYMMETRY;
    while (self->symmetry > 1 && !survives_turn(&plan->unit_points, self->symmetry))
        self->symmetry--;
    self->weight = ARENA_ARRAY(memory, float, plan->bins);
    if (!(self->own_plan = limiter_plan(plan, plan->options.oversampling, error)))
        return false;
    curve_grid_init(&self->own_grid, memory, plan, plan->options.oversampling);
    ep_loop_init(&self->own_loop, memory, self->own_plan, options);
    view_init(&self->on_own_grid, memory, stages, &self->own_loop, &self->own_grid);
    if (!would_alias(plan))
        return true;

    if (!(self->finer_plan = limiter_plan(plan, 2, error)))
        return false;
    curve_grid_init(&self->finer_grid, memory, plan, 2);
    ep_loop_init(&self->finer_loop, memory, self->finer_plan, options);
    view_init(&self->on_finer_grid, memory, stages, &self->finer_loop, &self->finer_grid);
    view_init(&self->on_both, memory, stages, &self->own_loop, &self->finer_grid);
    return true;
}

void learner_release(learner *self)
{
    declip_plan_destroy(self->own_plan);
    declip_plan_destroy(self->finer_plan);
}

learner_view *learner_view_for(learner *self, const hypothesis *belief)
{
    if (!self->finer_plan || belief->is_aliased)
        return &self->on_own_grid;
    return stages_clip(self->stages) ? &self->on_both : &self->on_finer_grid;
}

void hypothesis_start(hypothesis *belief, learner *self, declip_complex gain, float leftover)
{
    *belief = (hypothesis){.leftover = leftover, .misfit = 1, .usage = 1, .usual_usage = 1};
    model_start(&belief->model, &learner_view_for(self, belief)->bench, gain);
}

static float misfit_of(const ep_loop *loop)
{
    return loop->sums.misfit / loop->sums.w;
}

/* The mean square error of the loop's soft values, to within a constant. */
static float error_of(const ep_loop *loop)
{
    return fmaxf(misfit_of(loop), 1) / loop->sums.w;
}

/* One high peak can give a symbol many times the usual distortion. EP then trusts its first decisions too
 * much. */
static void retry(ep_loop *loop, const ep_problem *problem)
{
    float first_error = error_of(loop);
    ep_problem wary = *problem;
    wary.distortion *= 2 * misfit_of(loop);
    ep_loop_run(loop, &wary);
    if (!(error_of(loop) < first_error / 2))
        ep_loop_run(loop, problem);
}

const ep_loop *learner_recover(learner *self, const hypothesis *belief, const heard_symbol *symbol)
{
    learner_view *view = learner_view_for(self, belief);
    ep_problem problem = {.equalized = symbol->equalized,
                          .known = symbol->known,
                          .gain = symbol->gain,
                          .is_data = symbol->is_data,
                          .loading = symbol->loading,
                          .leftover = belief->leftover};
    model_pose(&belief->model, &view->bench, &problem);
    if (problem.remainder.power < SLIGHT_REMAINDER * belief->noise)
        problem.remainder = (ep_remainder){0};
    ep_loop_run(view->loop, &problem);
    if (misfit_of(view->loop) > CHANGED_MISFIT && belief->misfit < CHANGED_MISFIT &&
        !hypothesis_is_doubtful(belief))
        retry(view->loop, &problem);
    return view->loop;
}

/* The decided points' mean power, with their doubt, over what the constellation has. */
static float usage_of(const ep_loop *loop, const heard_symbol *symbol, size_t bins)
{
    float decided = loop->sums.tau, expected = 1e-20f;
    for (size_t k = 0; k < bins; k++) {
        decided += symbol->is_data[k] * power_of(loop->mean[k]);
        expected += symbol->is_data[k] * (symbol->loading ? symbol->loading[k] * symbol->loading[k] : 1);
    }
    return decided / expected;
}

/* One step of Fisher scoring on the leftover, whose right value makes the misfit 1. */
static void update_leftover(hypothesis *belief, const ep_loop *loop, float misfit, float share)
{
    float spread = loop->sums.data_w / loop->sums.data_w2;
    if (belief->age > 0) /* a symbol that EP failed on says little of the model */
        spread = fminf(spread, MAX_GROWTH * (belief->noise + belief->leftover));
    belief->leftover = (float)clamp(belief->leftover + share * (misfit - 1) * spread, 0, 1);
    belief->noise = fmaxf(spread - belief->leftover, 0);
}

/* Of what known points would tell, doubtful ones leave out the share by which they can follow the noise. */
static float missing_information(const ep_loop *loop)
{
    return loop->slope * loop->slope * loop->sums.w2_tau / loop->sums.data_w;
}

static void observe(learner *self, hypothesis *belief, learner_view *view, const heard_symbol *symbol,
                    float misfit)
{
    const ep_loop *loop = view->loop;
    const declip_plan *plan = view->bench.plan;
    float blur = loop->blur * power_of(model_scale(&belief->model)), trust = 1 / fmaxf(misfit, 1);
    for (size_t k = 0; k < plan->bins; k++)
        self->weight[k] = trust * plan->is_level[k] * symbol->gain[k] / (1 + symbol->gain[k] * blur);
    const curve_evidence seen = {symbol->equalized, self->weight,
                                 fmaxf(1 - belief->missing, MIN_INFORMATION)};
    bool is_certain = loop->sums.tau * loop->sums.w < SLIGHT_DOUBT * (float)(plan->bins * plan->bins);
    model_observe(&belief->model, &view->bench, loop->mean, is_certain ? NULL : loop->doubt, &seen);
}

/* Without pilots, the symbols fit equally well at several phases. The one nearest to 0 is taken. */
static void settle_phase(const learner *self, transmitter_model *model)
{
    double sector = 2 * M_PI / self->symmetry, turns = round(cargf(model_scale(model)) / sector);
    if (turns != 0 && !self->plan->options.pilot_count)
        model_turn(model, phasor(-turns * sector));
}

void learner_update(learner *self, hypothesis *belief, const heard_symbol *symbol)
{
    learner_view *view = learner_view_for(self, belief);
    const ep_loop *loop = view->loop;
    float tones = (float)self->plan->options.data_count, misfit = misfit_of(loop);
    if (!(misfit < INFINITY && loop->sums.data_w2 > 0))
        return;
    float memory = (float)clamp(MEMORY_SHARE * belief->age, MIN_MEMORY, MAX_MEMORY);
    float watch = tones / (tones + WATCH_MEMORY);
    belief->misfit += fminf(watch, 0.3f) * (fminf(misfit, MAX_MISFIT) - belief->misfit);
    belief->usage += watch * (usage_of(loop, symbol, self->plan->bins) - belief->usage);
    belief->usual_usage += tones / (tones + memory) * (belief->usage - belief->usual_usage);
    belief->missing += watch * (missing_information(loop) - belief->missing);
    update_leftover(belief, loop, fminf(misfit, MAX_MISFIT + MAX_MEMORY / (8 * memory)),
                    tones / (tones + memory / 4));
    belief->age += tones;
    belief->since_fit += tones;
    if (belief->since_fit < tones * fminf(floorf(belief->age / STRIDE_AGE), MAX_STRIDE))
        return;

    curve_equations_fade(&belief->model.equations, exp(-belief->since_fit / memory));
    observe(self, belief, view, symbol, misfit);
    belief->since_fit = 0;
    belief->unsolved += tones;
    if (belief->unsolved < MIN_NEW_TONES)
        return;
    model_refit(&belief->model, &view->bench, loop->mean, tones / (tones + memory / 8));
    settle_phase(self, &belief->model);
    belief->unsolved = 0;
}

bool hypothesis_is_doubtful(const hypothesis *belief)
{
    return belief->leftover > SLIGHT_LEFTOVER * belief->noise || fabsf(belief->usage - 1) > USAGE_TOLERANCE;
}

bool hypothesis_is_outdated(const hypothesis *belief)
{
    bool fits_otherwise = belief->misfit > CHANGED_MISFIT || belief->misfit < 1 / CHANGED_MISFIT;
    return belief->age > 4 * MIN_MEMORY / MEMORY_SHARE &&
           (fits_otherwise || fabsf(belief->usage - belief->usual_usage) > 2 * USAGE_TOLERANCE);
}
