/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/retraining.h"

#include "support/numeric.h"

#include <string.h>

/* In data tones: what is kept, what the search for the phase looks at, and the most that a hypothesis gets.
 */
enum { KEPT_TONES = 3000, SEARCHED_TONES = 1500, MAX_TONES = 12000, MIN_SYMBOLS = 3, MAX_STEPS_EACH = 12 };

enum { PHASES_TRIED = 30 };

/* A blind start assumes this much distortion, which is typical of 1 dB of back-off. */
static const float BLIND_MODEL_ERROR = 0.03f;

/* Another hypothesis must promise this much more precision, in nepers. */
static const double SIGNIFICANT_GAIN = 0.05;

/* What a hypothesis loses for each neper by which its decided points have the wrong power. */
static const double POWER_RATIO_PENALTY = 1.5;

void retraining_init(retraining *self, arena *memory, learner *online)
{
    const declip_plan *plan = online->plan;
    *self = (retraining){.online = online,
                         .capacity = larger(divide_up(KEPT_TONES, plan->options.data_count), MIN_SYMBOLS)};
    self->capacity = smaller(self->capacity, larger((1 << 20) / plan->bins, MIN_SYMBOLS));
    self->ring = ARENA_ARRAY(memory, kept_symbol, self->capacity);
    for (size_t i = 0; self->ring && i < self->capacity; i++)
        self->ring[i] = (kept_symbol){.equalized = ARENA_ARRAY(memory, declip_complex, plan->bins),
                                      .known = ARENA_ARRAY(memory, declip_complex, plan->bins),
                                      .gain = ARENA_ARRAY(memory, float, plan->bins),
                                      .is_data = ARENA_ARRAY(memory, float, plan->bins),
                                      .loading = ARENA_ARRAY(memory, float, plan->bins)};
}

void retraining_keep(retraining *self, const received_symbol *symbol)
{
    size_t bins = self->online->plan->bins;
    kept_symbol *slot = &self->ring[self->next];
    memcpy(slot->equalized, symbol->equalized, bins * sizeof *slot->equalized);
    memcpy(slot->known, symbol->known, bins * sizeof *slot->known);
    memcpy(slot->gain, symbol->gain, bins * sizeof *slot->gain);
    memcpy(slot->is_data, symbol->is_data, bins * sizeof *slot->is_data);
    slot->is_loaded = symbol->loading != NULL;
    if (symbol->loading)
        memcpy(slot->loading, symbol->loading, bins * sizeof *slot->loading);
    self->next = (self->next + 1) % self->capacity;
    self->count = smaller(self->count + 1, self->capacity);
}

void retraining_trim(retraining *self, size_t count)
{
    self->count = smaller(self->count, count);
}

/* The newest is number 0, and the numbers wrap round. */
static received_symbol kept(const retraining *self, size_t number)
{
    const kept_symbol *slot =
        &self->ring[(self->next + self->capacity - 1 - number % self->count) % self->capacity];
    return (received_symbol){slot->equalized, slot->known, slot->gain, slot->is_data,
                             slot->is_loaded ? slot->loading : NULL};
}

static size_t symbols_with(const retraining *self, size_t tones)
{
    return divide_up(tones, self->online->plan->options.data_count);
}

/* The gain of a linear amplifier that would give the received power, at the pilots' phase if they are clear.
 */
static declip_complex rough_gain(const retraining *self, const ep_problem *linear, float phase)
{
    const declip_plan *plan = self->online->plan;
    double received = 0, expected = 0, pilot_weight = 0;
    double complex pilots = 0;
    float kept_share = linear->slope * linear->slope, unknown = linear->distortion + BLIND_MODEL_ERROR;
    for (size_t i = 0; i < self->count; i++) {
        received_symbol symbol = kept(self, i);
        for (size_t k = 0; k < plan->bins; k++) {
            if (!(symbol.gain[k] > 0))
                continue;
            float noise = 1 / symbol.gain[k], size = symbol.loading ? symbol.loading[k] : 1;
            float weight = symbol.is_data[k] / ((1 + noise) * (1 + noise));
            received += weight * (power_of(symbol.equalized[k]) - noise);
            expected += weight * (kept_share * size * size + linear->distortion);
            pilots += symbol.equalized[k] * conjf(symbol.known[k]) / (noise + unknown);
            pilot_weight += kept_share * power_of(symbol.known[k]) / (noise + unknown);
        }
    }
    bool pilots_are_clear = pilot_weight > 4 * self->online->symmetry * self->online->symmetry;
    return (float)sqrt(received / expected) / cabsf(linear->scale) *
           phasor(pilots_are_clear ? carg(pilots) : phase);
}

/* How far the newest symbols lie from the constellation, to Bussgang's receiver. */
static float misfit_at(const retraining *self, ep_loop *loop, ep_problem problem, declip_complex gain)
{
    float misfit = 0;
    problem.scale *= gain;
    for (size_t i = 0; i < smaller(self->count, symbols_with(self, SEARCHED_TONES)); i++) {
        received_symbol symbol = kept(self, i);
        problem.equalized = symbol.equalized;
        problem.known = symbol.known;
        problem.gain = symbol.gain;
        problem.is_data = symbol.is_data;
        problem.loading = symbol.loading;
        ep_tone_sums sums = ep_loop_first_round(loop, &problem);
        misfit += sums.misfit / sums.w;
    }
    return misfit;
}

/* With no pilots, the phase is the one within the constellation's symmetry that is nearest to 0. */
static bool start_blind(const retraining *self, hypothesis *belief)
{
    hypothesis_start(belief, self->online, 1, 0);
    learner_view *view = learner_view_for(self->online, belief);
    ep_problem linear = {0};
    model_pose(&belief->model, &view->bench, &linear);
    linear.leftover = BLIND_MODEL_ERROR * linear.slope * linear.slope;
    declip_complex rough = rough_gain(self, &linear, 0), best = rough;
    if (!(power_of(rough) > 1e-8f && power_of(rough) < 1e8f))
        return false;
    float least = INFINITY;
    for (int i = 0; i < PHASES_TRIED; i++) {
        declip_complex gain =
            rough * phasor(2 * M_PI / self->online->symmetry * ((i + 0.5) / PHASES_TRIED - 0.5));
        float misfit = misfit_at(self, view->loop, linear, gain);
        best = misfit < least ? gain : best;
        least = fminf(misfit, least);
    }
    hypothesis_start(belief, self->online, best, linear.leftover);
    return true;
}

/* The log of the precision that the symbol's soft values claim. */
static double precision_of(const ep_loop *loop, const received_symbol *symbol)
{
    float sum = 1e-20f;
    for (size_t k = 0; k < loop->steps.plan->bins; k++)
        sum += symbol->is_data[k] / loop->variance[k];
    return log(sum);
}

/* Runs epochs over the symbols while that helps, and returns the last one's mean precision. A wrong gain can
 * put every tone near some point, so that is discounted by how unevenly the points are used. */
static double train(const retraining *self, hypothesis *belief)
{
    size_t epoch = self->count * divide_up(symbols_with(self, KEPT_TONES / 2), self->count);
    size_t steps = smaller(larger(symbols_with(self, MAX_TONES), MAX_STEPS_EACH * MIN_SYMBOLS),
                           MAX_STEPS_EACH * self->count);
    double score = -INFINITY, last;
    belief->age = 0;
    size_t step = 0;
    do {
        last = score;
        score = 0;
        for (size_t end = step + epoch; step < end; step++) {
            received_symbol symbol = kept(self, step);
            score += precision_of(learner_recover(self->online, belief, &symbol), &symbol) / (double)epoch;
            learner_update(self->online, belief, &symbol);
        }
    } while (step < steps && !hypothesis_has_converged(belief) && score > last + SIGNIFICANT_GAIN);
    return score - POWER_RATIO_PENALTY * fabs(log(belief->power_ratio));
}

static void try_candidate(const retraining *self, hypothesis *belief, double *score, hypothesis *candidate)
{
    double candidate_score = train(self, candidate);
    if (candidate_score > *score + SIGNIFICANT_GAIN || isnan(*score)) {
        *belief = *candidate;
        *score = candidate_score;
    }
}

void retraining_run(retraining *self, hypothesis *belief)
{
    if (!self->count)
        return;
    double score = train(self, belief);
    hypothesis candidate;
    if (!hypothesis_has_converged(belief) && start_blind(self, &candidate))
        try_candidate(self, belief, &score, &candidate);
    if (!hypothesis_has_converged(belief) && self->online->finer_plan) {
        candidate = *belief;
        candidate.is_aliased = !belief->is_aliased;
        try_candidate(self, belief, &score, &candidate);
    }
}
