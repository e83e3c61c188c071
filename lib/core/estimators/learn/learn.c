/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The method `learn`: EP on a transmitter that is learnt online (learner.h). It is retrained on the last few
 * symbols (retraining.h) at the start, after a change, and ever more rarely while it has not converged. */
#include "estimators/learn/fallback.h"
#include "estimators/learn/retraining.h"
#include "estimators/method.h"

#include "support/numeric.h"

#include <string.h>

/* Data tones from one retraining to the next, with exponential back-off. That is slower while the model's
 * error shows that there is no lock. */
enum { FIRST_INTERVAL = 150, LONGEST_INTERVAL = 1 << 18, LONGEST_UNLOCKED_INTERVAL = 1 << 14 };
static const float UNLOCKED_ERROR = 0.05f;

/* A model's error of this many times the best residual means that the amplifier has changed. */
static const float CHANGED_ERROR = 3;

typedef struct learn {
    learner online;
    retraining recent;
    fallback fallback;
    hypothesis belief;
    float clip_level, peak_limit; /* of the stages that the belief was made for */
    size_t interval, elapsed;
    float best_residual; /* the lowest noise plus model's error since the start */
    bool has_begun, was_previewed;
} learn;

static void *create(arena *memory, two_stages *stages, const declip_estimator_options *options,
                    declip_error *error)
{
    learn *self = ARENA_ARRAY(memory, learn, 1);
    if (!self)
        return NULL;
    if (!learner_init(&self->online, memory, stages, options, error) ||
        !fallback_init(&self->fallback, memory, stages->plan, error)) {
        learner_release(&self->online);
        return NULL;
    }
    retraining_init(&self->recent, memory, &self->online);
    return self;
}

static void release(void *state)
{
    learner_release(&((learn *)state)->online);
}

static void forget(void *state)
{
    ((learn *)state)->has_begun = false;
}

static void start_over(learn *self, size_t symbols_kept)
{
    retraining_trim(&self->recent, symbols_kept);
    self->belief.age = 0;
    self->best_residual = INFINITY;
    self->interval = FIRST_INTERVAL;
    self->elapsed = 0;
}

static void follow_levels(learn *self, const evidence *in)
{
    float level = in->stages->rule.level, limit = in->stages->has_second ? in->stages->second.limit : 0;
    if (!self->has_begun || level != self->clip_level || limit != self->peak_limit) {
        if (self->has_begun)
            model_follow_levels(&self->belief.model, &learner_view_for(&self->online, &self->belief)->bench);
        else
            hypothesis_start(&self->belief, &self->online, 1, 0);
        start_over(self, 0);
        self->has_begun = true;
        self->clip_level = level;
        self->peak_limit = limit;
    }
}

static received_symbol take(learn *self, const evidence *in)
{
    received_symbol symbol = {in->equalized, in->known, in->gain, in->is_data, in->loading};
    follow_levels(self, in);
    if (!in->is_trial) {
        retraining_keep(&self->recent, &symbol);
        self->elapsed += in->plan->options.data_count;
    }
    return symbol;
}

static bool preview(void *state, const evidence *in)
{
    learn *self = state;
    take(self, in);
    self->was_previewed = true;
    return self->recent.count + 1 < self->recent.capacity;
}

static void retrain(learn *self)
{
    retraining_run(&self->recent, &self->belief);
    self->interval = self->belief.model_error > UNLOCKED_ERROR
                         ? smaller(2 * self->elapsed, LONGEST_UNLOCKED_INTERVAL)
                         : smaller(4 * self->elapsed, LONGEST_INTERVAL);
    self->elapsed = 0;
    self->was_previewed = false;
}

static void report(finding *out, const evidence *in, const ep_loop *loop)
{
    out->iterations = loop->rounds;
    out->settled = loop->settled;
    for (size_t k = 0; k < in->plan->bins; k++) {
        float boost = in->loading && in->loading[k] > 0 ? 1 / in->loading[k] : 1;
        out->correction[k] = in->equalized[k] - loop->soft[k] * boost;
        if (out->variance)
            out->variance[k] = loop->variance[k] * boost * boost;
    }
}

static void execute(void *state, finding *out, const evidence *in)
{
    learn *self = state;
    bool is_first = !self->has_begun;
    received_symbol symbol = take(self, in);
    if (self->was_previewed ||
        (self->elapsed >= self->interval && (is_first || !hypothesis_has_converged(&self->belief))))
        retrain(self);

    const ep_loop *loop = learner_recover(&self->online, &self->belief, &symbol);
    report(out, in, loop);
    fallback_apply(&self->fallback, out, in, &self->belief.model,
                   &learner_view_for(&self->online, &self->belief)->bench, loop->mean);
    memcpy(self->online.own_grid.padded, loop->mean, in->plan->bins * sizeof *loop->mean);
    report_clips_of(out, in, self->online.own_grid.padded, self->online.own_grid.samples);
    if (in->is_trial)
        return;
    learner_update(&self->online, &self->belief, &symbol);
    const hypothesis *now = &self->belief;
    self->best_residual = fminf(self->best_residual, now->noise + now->model_error);
    if (hypothesis_detects_change(now) || now->model_error > CHANGED_ERROR * self->best_residual)
        start_over(self, 1);
}

static const transmitter_model *model_of(void *state, model_bench **bench)
{
    learn *self = state;
    *bench = &learner_view_for(&self->online, &self->belief)->bench;
    return self->has_begun ? &self->belief.model : NULL;
}

static const learning_calls calls = {create, release, preview, forget, model_of};

const method method_learn = {
    .info = {"learn", "ep behind an amplifier whose curve it learns", "max_iterations tolerance", false},
    .execute = execute,
    .traits = SEES_SECOND_STAGE,
    .learning = &calls};
