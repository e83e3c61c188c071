/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/learner.h"

#include "support/numeric.h"

/* Times are in data tones. A hypothesis acquires until it has this age, and tracks from then on. */
static const float ACQUISITION_TIME = 4800;

/* Exponential forgetting. The window is a share of the hypothesis's age, within these limits. The model's
 * error and the remainder are single numbers, and so are averaged over a part of it. */
static const float WINDOW_SHARE = 0.25f, SHORTEST_WINDOW = 300, LONGEST_WINDOW = 16384;
static const float ERROR_WINDOW_SHARE = 0.25f, REMAINDER_WINDOW_SHARE = 0.125f;

/* Decimation. A fit costs more than a symbol's recovery, so it sees one symbol fewer for each step of age,
 * down to one in twelve. It is solved when it has this many new tones. */
static const float DECIMATION_STEP = 4096, MOST_DECIMATION = 12, LEAST_NEW_TONES = 96;

/* Outliers. A symbol that was hit by a burst, or that EP failed on, counts with no higher chi-square than
 * this. In acquisition a high one is more likely the model's fault. Nor may the model's error grow by more
 * than a factor at each step. */
static const float TRACKING_OUTLIER = 2.5f, ACQUISITION_OUTLIER = 8, MOST_ERROR_GROWTH = 2;

/* Change detection, on short running means that no one symbol may rule. */
static const float DETECTOR_WINDOW = 800, MOST_DETECTOR_STEP = 0.3f;
static const float CHANGED_CHI_SQUARE = 1.6f, CHANGED_POWER_RATIO = 0.3f;

/* Convergence. A model's error of this share of the noise costs 0.4 dB. */
static const float CONVERGED_ERROR = 0.1f, CONVERGED_POWER_RATIO = 0.15f;

/* Shares of the noise, below which a remainder is not predicted and decisions count as certain. */
static const float NEGLIGIBLE_REMAINDER = 0.01f, NEGLIGIBLE_VARIANCE = 0.003f;

/* Newton's step is at most twenty of EM's. */
static const float LEAST_INFORMATION = 0.05f;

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

void hypothesis_start(hypothesis *belief, learner *self, declip_complex gain, float model_error)
{
    *belief =
        (hypothesis){.model_error = model_error, .chi_square = 1, .power_ratio = 1, .mean_power_ratio = 1};
    model_start(&belief->model, &learner_view_for(self, belief)->bench, gain);
}

static float chi_square_of(const ep_loop *loop)
{
    return loop->sums.misfit / loop->sums.w;
}

/* The mean square error of the loop's soft values, to within a constant. */
static float error_of(const ep_loop *loop)
{
    return fmaxf(chi_square_of(loop), 1) / loop->sums.w;
}

/* One high peak can give a symbol many times the usual distortion. EP then trusts its first decisions too
 * much. */
static void retry(ep_loop *loop, const ep_problem *problem)
{
    float first_error = error_of(loop);
    ep_problem widened = *problem;
    widened.distortion *= 2 * chi_square_of(loop);
    ep_loop_run(loop, &widened);
    if (!(error_of(loop) < first_error / 2))
        ep_loop_run(loop, problem);
}

const ep_loop *learner_recover(learner *self, const hypothesis *belief, const received_symbol *symbol)
{
    learner_view *view = learner_view_for(self, belief);
    ep_problem problem = {.equalized = symbol->equalized,
                          .known = symbol->known,
                          .gain = symbol->gain,
                          .is_data = symbol->is_data,
                          .loading = symbol->loading,
                          .leftover = belief->model_error};
    model_pose(&belief->model, &view->bench, &problem);
    if (problem.remainder.power < NEGLIGIBLE_REMAINDER * belief->noise)
        problem.remainder = (ep_remainder){0};
    ep_loop_run(view->loop, &problem);
    if (chi_square_of(view->loop) > CHANGED_CHI_SQUARE && belief->chi_square < CHANGED_CHI_SQUARE &&
        hypothesis_has_converged(belief))
        retry(view->loop, &problem);
    return view->loop;
}

/* The decided points' mean power, with their variance, over what the constellation has. */
static float power_ratio_of(const ep_loop *loop, const received_symbol *symbol, size_t bins)
{
    float decided = loop->sums.tau, expected = 1e-20f;
    for (size_t k = 0; k < bins; k++) {
        decided += symbol->is_data[k] * power_of(loop->mean[k]);
        expected += symbol->is_data[k] * (symbol->loading ? symbol->loading[k] * symbol->loading[k] : 1);
    }
    return decided / expected;
}

/* One step of Fisher scoring on the model's error, whose right value makes the chi_square 1. */
static void update_model_error(hypothesis *belief, const ep_loop *loop, float chi_square, float share)
{
    float spread = loop->sums.data_w / loop->sums.data_w2;
    if (belief->age > 0) /* a symbol that EP failed on says little of the model */
        spread = fminf(spread, MOST_ERROR_GROWTH * (belief->noise + belief->model_error));
    belief->model_error = (float)clamp(belief->model_error + share * (chi_square - 1) * spread, 0, 1);
    belief->noise = fmaxf(spread - belief->model_error, 0);
}

/* Of what known points would tell, uncertain ones leave out the share by which they can follow the noise. */
static float missing_information(const ep_loop *loop)
{
    return loop->slope * loop->slope * loop->sums.w2_tau / loop->sums.data_w;
}

static void observe(learner *self, hypothesis *belief, learner_view *view, const received_symbol *symbol,
                    float chi_square)
{
    const ep_loop *loop = view->loop;
    const declip_plan *plan = view->bench.plan;
    float blur = loop->blur * power_of(model_scale(&belief->model)), robust_weight = 1 / fmaxf(chi_square, 1);
    for (size_t k = 0; k < plan->bins; k++)
        self->weight[k] = robust_weight * plan->is_level[k] * symbol->gain[k] / (1 + symbol->gain[k] * blur);
    const curve_evidence seen = {symbol->equalized, self->weight,
                                 fmaxf(1 - belief->missing, LEAST_INFORMATION)};
    bool is_certain = loop->sums.tau * loop->sums.w < NEGLIGIBLE_VARIANCE * (float)(plan->bins * plan->bins);
    model_observe(&belief->model, &view->bench, loop->mean, is_certain ? NULL : loop->mean_variance, &seen);
}

/* Without pilots, the symbols fit equally well at several phases. The one nearest to 0 is taken. */
static void resolve_phase_ambiguity(const learner *self, transmitter_model *model)
{
    double sector = 2 * M_PI / self->symmetry, turns = round(cargf(model_scale(model)) / sector);
    if (turns != 0 && !self->plan->options.pilot_count)
        model_turn(model, phasor(-turns * sector));
}

static bool is_tracking(const hypothesis *belief)
{
    return belief->age > ACQUISITION_TIME;
}

/* The weight of one more symbol in a running mean over `window` tones. */
static float step_size(const learner *self, float window)
{
    float tones = (float)self->plan->options.data_count;
    return tones / (tones + window);
}

static void update_statistics(const learner *self, hypothesis *belief, const ep_loop *loop,
                              const received_symbol *symbol, float window)
{
    float step = step_size(self, DETECTOR_WINDOW), chi_square = chi_square_of(loop);
    belief->chi_square +=
        fminf(step, MOST_DETECTOR_STEP) * (fminf(chi_square, TRACKING_OUTLIER) - belief->chi_square);
    belief->power_ratio += step * (power_ratio_of(loop, symbol, self->plan->bins) - belief->power_ratio);
    belief->mean_power_ratio += step_size(self, window) * (belief->power_ratio - belief->mean_power_ratio);
    belief->missing += step * (missing_information(loop) - belief->missing);
    update_model_error(belief, loop,
                       fminf(chi_square, is_tracking(belief) ? TRACKING_OUTLIER : ACQUISITION_OUTLIER),
                       step_size(self, ERROR_WINDOW_SHARE * window));
}

void learner_update(learner *self, hypothesis *belief, const received_symbol *symbol)
{
    learner_view *view = learner_view_for(self, belief);
    const ep_loop *loop = view->loop;
    if (!(chi_square_of(loop) < INFINITY && loop->sums.data_w2 > 0))
        return;
    float tones = (float)self->plan->options.data_count;
    float window = (float)clamp(WINDOW_SHARE * belief->age, SHORTEST_WINDOW, LONGEST_WINDOW);
    update_statistics(self, belief, loop, symbol, window);
    belief->age += tones;
    belief->since_fit += tones;
    if (belief->since_fit < tones * fminf(floorf(belief->age / DECIMATION_STEP), MOST_DECIMATION))
        return;

    curve_equations_fade(&belief->model.equations, exp(-belief->since_fit / window));
    observe(self, belief, view, symbol, chi_square_of(loop));
    belief->since_fit = 0;
    belief->unsolved += tones;
    if (belief->unsolved < LEAST_NEW_TONES)
        return;
    model_refit(&belief->model, &view->bench, loop->mean, step_size(self, REMAINDER_WINDOW_SHARE * window));
    resolve_phase_ambiguity(self, &belief->model);
    belief->unsolved = 0;
}

bool hypothesis_has_converged(const hypothesis *belief)
{
    return !(belief->model_error > CONVERGED_ERROR * belief->noise ||
             fabsf(belief->power_ratio - 1) > CONVERGED_POWER_RATIO);
}

bool hypothesis_detects_change(const hypothesis *belief)
{
    return is_tracking(belief) &&
           (belief->chi_square > CHANGED_CHI_SQUARE || belief->chi_square < 1 / CHANGED_CHI_SQUARE ||
            fabsf(belief->power_ratio - belief->mean_power_ratio) > CHANGED_POWER_RATIO);
}
