/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/learner.h"

#include "support/random.h"

/* Times are in data tones. A learner acquires until it has this age, and tracks from then on. */
static const float ACQUISITION_TIME = 4800;

/* Exponential forgetting. The window is a share of the age, within these limits. The model's error and the
 * remainder are single numbers, and so are averaged over a part of it. */
static const float WINDOW_SHARE = 0.25f, SHORTEST_WINDOW = 300, LONGEST_WINDOW = 16384;
static const float ERROR_WINDOW_SHARE = 0.25f, REMAINDER_WINDOW_SHARE = 0.125f;

/* Decimation. A fit costs more than a symbol's recovery, so it sees one symbol fewer for each step of age,
 * down to one in twelve. It is solved when it has this many new tones. */
static const float DECIMATION_STEP = 4096, MOST_DECIMATION = 12;
enum { LEAST_NEW_TONES = 96 };

/* Outliers. A symbol that was hit by a burst, or that EP failed on, counts with no higher chi-square than
 * this. In acquisition a high one is more likely the model's fault. Nor may the model's error grow by more
 * than a factor at each step. */
static const float TRACKING_OUTLIER = 2.5f, ACQUISITION_OUTLIER = 8, MOST_ERROR_GROWTH = 2;

/* Change detection. The chi-square is a short running mean, which no one symbol may rule, and leaves 1 by a
 * factor. Or else the model's error grows to a multiple of the least residual. */
static const float DETECTOR_WINDOW = 800, MOST_DETECTOR_STEP = 0.3f;
static const float CHANGED_CHI_SQUARE = 1.6f, CHANGED_ERROR = 3;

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

void learner_init(learner *self, arena *memory, model_space *space)
{
    self->model.space = space;
    equations_init(&self->model.equations, memory, CURVE_KNOTS);
    self->symmetry = MAX_SYMMETRY;
    while (self->symmetry > 1 && !survives_turn(&space->stages->plan->unit_points, self->symmetry))
        self->symmetry--;
}

void learner_start(learner *self, curve amplifier, bool is_aliased, float model_error)
{
    *self = (learner){.model = self->model, .symmetry = self->symmetry, .model_error = model_error};
    self->chi_square = self->power_ratio = 1;
    self->least_residual = INFINITY;
    model_start(&self->model, amplifier, is_aliased);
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

const ep_loop *learner_recover(learner *self, const evidence *symbol)
{
    ep_loop *loop = &self->model.ep->loop;
    ep_problem problem = model_problem(&self->model, symbol);
    problem.leftover = self->model_error;
    if (problem.remainder.power < NEGLIGIBLE_REMAINDER * self->noise)
        problem.remainder = (ep_remainder){0};
    ep_loop_run(loop, &problem);
    if (chi_square_of(loop) > CHANGED_CHI_SQUARE && self->chi_square < CHANGED_CHI_SQUARE &&
        learner_has_converged(self))
        retry(loop, &problem);
    return loop;
}

/* The decided points' mean power, with their variance, over what the constellation has. */
static float power_ratio_of(const ep_loop *loop, const evidence *symbol)
{
    float decided = loop->sums.tau, expected = 1e-20f;
    for (size_t k = 0; k < symbol->plan->bins; k++) {
        decided += symbol->is_data[k] * power_of(loop->mean[k]);
        expected += symbol->is_data[k] * (symbol->loading ? symbol->loading[k] * symbol->loading[k] : 1);
    }
    return decided / expected;
}

/* The weight of one more symbol in a running mean over `window` tones. */
static float step_size(const evidence *symbol, float window)
{
    float tones = (float)symbol->plan->options.data_count;
    return tones / (tones + window);
}

static void update_statistics(learner *self, const ep_loop *loop, const evidence *symbol, float window)
{
    float step = step_size(symbol, DETECTOR_WINDOW), chi_square = chi_square_of(loop);
    self->chi_square +=
        fminf(step, MOST_DETECTOR_STEP) * (fminf(chi_square, TRACKING_OUTLIER) - self->chi_square);
    self->power_ratio += step * (power_ratio_of(loop, symbol) - self->power_ratio);

    /* Uncertain points lose the share of the information by which they can follow the noise. */
    self->missing +=
        step * (loop->slope * loop->slope * loop->sums.w2_tau / loop->sums.data_w - self->missing);

    /* One step of Fisher scoring on the model's error, whose right value makes the chi-square 1. */
    float excess =
        fminf(chi_square, self->age > ACQUISITION_TIME ? TRACKING_OUTLIER : ACQUISITION_OUTLIER) - 1;
    float spread = loop->sums.data_w / loop->sums.data_w2;
    if (self->age > 0) /* a symbol that EP failed on says little of the model */
        spread = fminf(spread, MOST_ERROR_GROWTH * (self->noise + self->model_error));
    self->model_error = (float)clamp(
        self->model_error + step_size(symbol, ERROR_WINDOW_SHARE * window) * excess * spread, 0, 1);
    self->noise = fmaxf(spread - self->model_error, 0);
}

/* Uncertain decisions tell only a share of what known points would. Taking the residual that much larger
 * turns a step of EM into one of Newton's method. */
static void add_symbol(learner *self, const declip_complex *tones, double weight)
{
    transmitter_model *model = &self->model;
    double information = fmaxf(1 - self->missing, LEAST_INFORMATION);
    normal_equations *seen = curve_observe(model->grid, model_clip(model, tones), &model->amplifier);
    equations_extrapolate(seen, model->amplifier.output + 1, 1 / information);
    equations_add(&model->equations, seen, weight * information);
}

/* The fit should be averaged over all that may have been sent. Two symbols that lie a standard deviation to
 * either side of the mean on every tone (an antithetic pair) give that average to the second order. */
static void observe(learner *self, const ep_loop *loop, const evidence *symbol)
{
    const declip_plan *plan = loop->steps.plan;
    block_fit *seen = &self->model.grid->symbol;
    float blur = loop->blur * power_of(self->model.scale), weight = 1 / fmaxf(chi_square_of(loop), 1);
    for (size_t k = 0; k < plan->bins; k++) {
        seen->observed[k] = symbol->equalized[k];
        seen->weight[k] = plan->is_level[k] * symbol->gain[k] / (1 + symbol->gain[k] * blur);
    }
    if (loop->sums.tau * loop->sums.w < NEGLIGIBLE_VARIANCE * (float)(plan->bins * plan->bins)) {
        add_symbol(self, loop->mean, weight);
        return;
    }
    declip_complex *tones = self->model.space->sent;
    for (float side = -1; side <= 1; side += 2) {
        static const declip_complex directions[] = {1, I, -1, -I};
        random_stream random = random_start(RANDOM_NOISE, 0, self->fitted);
        for (size_t k = 0; k < plan->bins; k++)
            tones[k] = loop->mean[k] +
                       side * sqrtf(fmaxf(loop->mean_variance[k], 0)) * directions[random_below(&random, 4)];
        add_symbol(self, tones, weight / 2);
    }
}

/* Without pilots, the symbols fit equally well at several phases. The one nearest to 0 is taken. */
static void resolve_phase_ambiguity(transmitter_model *model, int symmetry)
{
    double sector = 2 * M_PI / symmetry;
    declip_complex turn = phasor(-sector * round(cargf(model->scale) / sector));
    curve_scale(&model->amplifier, turn);
    equations_scale(&model->equations, 1, turn);
    model->scale *= turn;
}

void learner_update(learner *self, const evidence *symbol)
{
    const ep_loop *loop = &self->model.ep->loop;
    if (!(chi_square_of(loop) < INFINITY && loop->sums.data_w2 > 0))
        return;
    float tones = (float)symbol->plan->options.data_count;
    float window = (float)clamp(WINDOW_SHARE * self->age, SHORTEST_WINDOW, LONGEST_WINDOW);
    update_statistics(self, loop, symbol, window);
    self->age += tones;
    self->since_fit += tones;
    if (self->since_fit < tones * fmin(floor(self->age / DECIMATION_STEP), MOST_DECIMATION))
        return;

    equations_scale(&self->model.equations, exp(-self->since_fit / window), 1);
    observe(self, loop, symbol);
    self->since_fit = 0;
    if (++self->fitted % divide_up(LEAST_NEW_TONES, symbol->plan->options.data_count))
        return;
    model_refit(&self->model, loop->mean, step_size(symbol, REMAINDER_WINDOW_SHARE * window));
    if (!symbol->plan->options.pilot_count)
        resolve_phase_ambiguity(&self->model, self->symmetry);
}

bool learner_has_converged(const learner *self)
{
    return !(self->model_error > CONVERGED_ERROR * self->noise ||
             fabsf(self->power_ratio - 1) > CONVERGED_POWER_RATIO);
}

bool learner_follow_change(learner *self)
{
    bool is_off = self->chi_square > CHANGED_CHI_SQUARE || self->chi_square < 1 / CHANGED_CHI_SQUARE;
    self->least_residual = fminf(self->least_residual, self->noise + self->model_error);
    if (!(is_off && self->age > ACQUISITION_TIME) &&
        !(self->model_error > CHANGED_ERROR * self->least_residual))
        return false;
    self->age = 0;
    self->least_residual = INFINITY;
    return true;
}
