/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/retraining.h"

#include "support/numeric.h"

#include <string.h>

/* In data tones: what is kept, what the search for the phase looks at, and the most that a start gets. */
enum { KEPT_TONES = 3000, SEARCHED_TONES = 1500, MAX_TONES = 12000, MIN_SYMBOLS = 3, MAX_STEPS_EACH = 12 };

enum { PHASES_TRIED = 30 };

/* Data tones from one retraining to the next, with exponential back-off. That is slower while the model's
 * error shows that there is no lock. */
enum { FIRST_INTERVAL = 150, LONGEST_INTERVAL = 1 << 18, LONGEST_UNLOCKED_INTERVAL = 1 << 14 };
static const float UNLOCKED_ERROR = 0.05f;

/* A blind start assumes this much distortion, which is typical of 1 dB of back-off. */
static const float BLIND_MODEL_ERROR = 0.03f;

/* Another model must promise this much more precision, in nepers. */
static const double SIGNIFICANT_GAIN = 0.05;

/* What a model loses for each neper by which its decided points have the wrong power. */
static const double POWER_RATIO_PENALTY = 1.5;

void retraining_init(retraining *self, arena *memory, model_space *space)
{
    const declip_plan *plan = space->stages->plan;
    learner_init(&self->candidate, memory, space);
    self->capacity =
        larger(smaller(divide_up(KEPT_TONES, plan->options.data_count), (1 << 20) / plan->bins), MIN_SYMBOLS);
    self->ring = ARENA_ARRAY(memory, evidence, self->capacity);
    self->loadings = ARENA_ARRAY(memory, float *, self->capacity);
    for (size_t i = 0; !memory->exhausted && i < self->capacity; i++) {
        evidence *slot = &self->ring[i];
        slot->plan = plan;
        ARENA_ARRAYS(memory, declip_complex, plan->bins, &slot->equalized, &slot->known);
        ARENA_ARRAYS(memory, float, plan->bins, &slot->gain, &slot->is_data, &self->loadings[i]);
    }
}

void retraining_keep(retraining *self, const evidence *symbol)
{
    size_t bins = symbol->plan->bins;
    evidence *slot = &self->ring[self->next];
    memcpy(slot->equalized, symbol->equalized, bins * sizeof *slot->equalized);
    memcpy(slot->known, symbol->known, bins * sizeof *slot->known);
    memcpy(slot->gain, symbol->gain, bins * sizeof *slot->gain);
    memcpy(slot->is_data, symbol->is_data, bins * sizeof *slot->is_data);
    slot->loading =
        symbol->loading ? memcpy(self->loadings[self->next], symbol->loading, bins * sizeof(float)) : NULL;
    self->next = (self->next + 1) % self->capacity;
    self->count = smaller(self->count + 1, self->capacity);
    self->elapsed += symbol->plan->options.data_count;
}

void retraining_restart(retraining *self, size_t symbols_kept)
{
    self->count = smaller(self->count, symbols_kept);
    self->interval = FIRST_INTERVAL;
    self->elapsed = 0;
}

/* The newest is number 0, and the numbers wrap round. */
static const evidence *kept(const retraining *self, size_t number)
{
    return &self->ring[(self->next + self->capacity - 1 - number % self->count) % self->capacity];
}

static size_t symbols_with(const retraining *self, size_t tones)
{
    return divide_up(tones, self->ring->plan->options.data_count);
}

/* The gain of a linear amplifier that would give the received power, at the pilots' phase if they are clear.
 */
static declip_complex rough_gain(const retraining *self, const ep_problem *linear)
{
    double received = 0, expected = 0, pilot_weight = 0, symmetry = self->candidate.symmetry;
    double complex pilots = 0;
    float kept_share = linear->slope * linear->slope, unknown = linear->distortion + BLIND_MODEL_ERROR;
    for (size_t i = 0; i < self->count; i++) {
        const evidence *symbol = kept(self, i);
        for (size_t k = 0; k < symbol->plan->bins; k++) {
            if (!(symbol->gain[k] > 0))
                continue;
            float noise = 1 / symbol->gain[k], size = symbol->loading ? symbol->loading[k] : 1;
            float weight = symbol->is_data[k] / ((1 + noise) * (1 + noise));
            received += weight * (power_of(symbol->equalized[k]) - noise);
            expected += weight * (kept_share * size * size + linear->distortion);
            pilots += symbol->equalized[k] * conjf(symbol->known[k]) / (noise + unknown);
            pilot_weight += kept_share * power_of(symbol->known[k]) / (noise + unknown);
        }
    }
    bool pilots_are_clear = pilot_weight > 4 * symmetry * symmetry;
    return (float)sqrt(received / expected) / cabsf(linear->scale) *
           phasor(pilots_are_clear ? carg(pilots) : 0);
}

/* How far the newest symbols lie from the constellation, to Bussgang's receiver behind this gain. */
static float misfit_at(retraining *self, declip_complex gain, float leftover)
{
    transmitter_model *model = &self->candidate.model;
    float misfit = 0;
    for (size_t i = 0; i < smaller(self->count, symbols_with(self, SEARCHED_TONES)); i++) {
        ep_problem problem = model_problem(model, kept(self, i));
        problem.scale *= gain;
        problem.leftover = leftover;
        ep_tone_sums sums = ep_loop_first_round(&model->ep->loop, &problem);
        misfit += sums.misfit / sums.w;
    }
    return misfit;
}

/* With no pilots, the phase is the one within the constellation's symmetry that is nearest to 0. */
static bool start_blind(retraining *self)
{
    learner *candidate = &self->candidate;
    learner_start(candidate, curve_of_gain(1, 1, 1), false, 0);
    const ep_problem linear = model_problem(&candidate->model, kept(self, 0));
    declip_complex rough = rough_gain(self, &linear), best = rough;
    if (!(power_of(rough) > 1e-8f && power_of(rough) < 1e8f))
        return false;
    float least = INFINITY, model_error = BLIND_MODEL_ERROR * linear.slope * linear.slope;
    for (int i = 0; i < PHASES_TRIED; i++) {
        declip_complex gain =
            rough * phasor(2 * M_PI / candidate->symmetry * ((i + 0.5) / PHASES_TRIED - 0.5));
        float misfit = misfit_at(self, gain, model_error);
        best = misfit < least ? gain : best;
        least = fminf(misfit, least);
    }
    learner_start(candidate, curve_of_gain(best, 1, 1), false, model_error);
    return true;
}

/* The log of the precision that the symbol's soft values claim. */
static double precision_of(const ep_loop *loop, const evidence *symbol)
{
    float sum = 1e-20f;
    for (size_t k = 0; k < symbol->plan->bins; k++)
        sum += symbol->is_data[k] / loop->variance[k];
    return log(sum);
}

/* Runs epochs over the symbols while that helps, and returns the last one's mean precision. A wrong gain can
 * put every tone near some point, so that is discounted by how unevenly the points are used. */
static double train(const retraining *self, learner *trained)
{
    size_t epoch = self->count * divide_up(symbols_with(self, KEPT_TONES / 2), self->count), step = 0;
    size_t steps = smaller(larger(symbols_with(self, MAX_TONES), MAX_STEPS_EACH * MIN_SYMBOLS),
                           MAX_STEPS_EACH * self->count);
    double score = -INFINITY, last;
    trained->age = 0;
    do {
        last = score;
        score = 0;
        for (size_t end = step + epoch; step < end; step++) {
            score +=
                precision_of(learner_recover(trained, kept(self, step)), kept(self, step)) / (double)epoch;
            learner_update(trained, kept(self, step));
        }
    } while (step < steps && !learner_has_converged(trained) && score > last + SIGNIFICANT_GAIN);
    return score - POWER_RATIO_PENALTY * fabs(log(trained->power_ratio));
}

/* Returns the better score. */
static double try_candidate(retraining *self, learner *best, double score)
{
    double candidate_score = train(self, &self->candidate);
    if (!(candidate_score > score + SIGNIFICANT_GAIN || isnan(score)))
        return score;
    learner beaten = *best;
    *best = self->candidate;
    best->least_residual = beaten.least_residual; /* which is the stream's, whatever the model */
    self->candidate = beaten;
    return candidate_score;
}

void retraining_run(retraining *self, learner *best)
{
    if (!self->count)
        return;
    double score = train(self, best);
    if (!learner_has_converged(best) && start_blind(self))
        score = try_candidate(self, best, score);
    if (!learner_has_converged(best) && best->model.space->has_finer) {
        learner_start(&self->candidate, best->model.amplifier, !best->model.is_aliased, best->model_error);
        try_candidate(self, best, score);
    }
    self->interval = best->model_error > UNLOCKED_ERROR
                         ? smaller(2 * self->elapsed, LONGEST_UNLOCKED_INTERVAL)
                         : smaller(4 * self->elapsed, LONGEST_INTERVAL);
    self->elapsed = 0;
}
