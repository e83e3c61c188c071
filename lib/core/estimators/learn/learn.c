/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The method `learn`: EP on a transmitter that is learnt online (learner.h). It is retrained on the last few
 * symbols (retraining.h) at the start, after a change, and ever more rarely while it has not converged. */
#include "estimators/learn/fallback.h"
#include "estimators/learn/retraining.h"

#include "support/numeric.h"

/* Data tones from one retraining to the next, with exponential back-off. That is slower while the model's
 * error shows that there is no lock. */
enum { FIRST_INTERVAL = 150, LONGEST_INTERVAL = 1 << 18, LONGEST_UNLOCKED_INTERVAL = 1 << 14 };
static const float UNLOCKED_ERROR = 0.05f;

/* A model's error of this many times the best residual means that the amplifier has changed. */
static const float CHANGED_ERROR = 3;

typedef struct learn {
    model_space space;
    learner online;
    retraining recent;
    fallback fallback;
    float clip_level, peak_limit; /* of the stages that the model was made for */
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
    model_space_init(&self->space, memory, stages, options, error);
    learner_init(&self->online, memory, &self->space);
    retraining_init(&self->recent, memory, &self->space);
    return fallback_init(&self->fallback, memory, stages->plan, error) ? self : NULL;
}

static void forget(void *state)
{
    ((learn *)state)->has_begun = false;
}

static void start_over(learn *self, size_t symbols_kept)
{
    self->recent.count = smaller(self->recent.count, symbols_kept);
    self->online.age = 0;
    self->best_residual = INFINITY;
    self->interval = FIRST_INTERVAL;
    self->elapsed = 0;
}

static void take(learn *self, const evidence *in)
{
    float level = in->stages->rule.level, limit = in->stages->has_second ? in->stages->second.limit : 0;
    if (!self->has_begun || level != self->clip_level || limit != self->peak_limit) {
        self->online.model.is_aliased &= self->has_begun;
        learner_start(&self->online, self->has_begun ? self->online.model.amplifier : curve_of_gain(1, 1, 1),
                      0);
        start_over(self, 0);
        self->has_begun = true;
        self->clip_level = level;
        self->peak_limit = limit;
    }
    if (!in->is_trial) {
        retraining_keep(&self->recent, in);
        self->elapsed += in->plan->options.data_count;
    }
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
    retraining_run(&self->recent, &self->online);
    self->interval = self->online.model_error > UNLOCKED_ERROR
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
    report_clips_of(out, in, loop->mean, loop->steps.r_samples);
}

static void execute(void *state, finding *out, const evidence *in)
{
    learn *self = state;
    learner *online = &self->online;
    bool is_first = !self->has_begun;
    take(self, in);
    if (self->was_previewed ||
        (self->elapsed >= self->interval && (is_first || !learner_has_converged(online))))
        retrain(self);
    report(out, in, learner_recover(online, in));
    fallback_apply(&self->fallback, out, in, &online->model);
    if (in->is_trial)
        return;
    learner_update(online, in);
    self->best_residual = fminf(self->best_residual, online->noise + online->model_error);
    if (learner_detects_change(online) || online->model_error > CHANGED_ERROR * self->best_residual)
        start_over(self, 1);
}

static const curve *amplifier_of(void *state, curve_grid **grid)
{
    learn *self = state;
    *grid = model_amplifier_grid(&self->online.model);
    return self->has_begun ? &self->online.model.amplifier : NULL;
}

static const learning_calls calls = {create, preview, forget, amplifier_of};

const method method_learn = {
    .info = {"learn", "ep behind an amplifier whose curve it learns", "max_iterations tolerance", false},
    .execute = execute,
    .traits = SEES_SECOND_STAGE,
    .learning = &calls};
