/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The method `learn`: EP on a transmitter that is learnt as the symbols come (learner.h), and a study of the
 * last few (study.h) at the start, after a change, and ever more rarely while much stays unexplained. */
#include "estimators/learn/second_opinion.h"
#include "estimators/learn/study.h"
#include "estimators/method.h"

#include "support/numeric.h"

#include <string.h>

/* Data tones from one study to the next. The wait grows more slowly while the leftover shows that nothing has
 * been understood. */
enum { FIRST_WAIT = 150, LONGEST_WAIT = 1 << 18, LONGEST_LOST_WAIT = 1 << 14 };
static const float LOST_LEFTOVER = 0.05f;

/* A leftover of this many times the best residual means that the amplifier has changed. */
static const float CHANGED_LEFTOVER = 3;

typedef struct learn {
    learner pupil;
    study review;
    second_opinion opinion;
    hypothesis belief;
    float clip_level, peak_limit; /* of the stages that the belief was made for */
    size_t wait, waited;
    float best_residual; /* the lowest noise plus leftover since the start */
    bool has_begun, was_previewed;
} learn;

static void *create(arena *memory, two_stages *stages, const declip_estimator_options *options,
                    declip_error *error)
{
    learn *self = ARENA_ARRAY(memory, learn, 1);
    if (!self)
        return NULL;
    if (!learner_init(&self->pupil, memory, stages, options, error) ||
        !second_opinion_init(&self->opinion, memory, stages->plan, error)) {
        learner_release(&self->pupil);
        return NULL;
    }
    study_init(&self->review, memory, &self->pupil);
    return self;
}

static void release(void *state)
{
    learner_release(&((learn *)state)->pupil);
}

static void forget(void *state)
{
    ((learn *)state)->has_begun = false;
}

static void start_over(learn *self, size_t symbols_kept)
{
    study_trim(&self->review, symbols_kept);
    self->belief.age = 0;
    self->best_residual = INFINITY;
    self->wait = FIRST_WAIT;
    self->waited = 0;
}

static void follow_levels(learn *self, const evidence *in)
{
    float level = in->stages->rule.level, limit = in->stages->has_second ? in->stages->second.limit : 0;
    if (!self->has_begun || level != self->clip_level || limit != self->peak_limit) {
        if (self->has_begun)
            model_follow_levels(&self->belief.model, &learner_view_for(&self->pupil, &self->belief)->bench);
        else
            hypothesis_start(&self->belief, &self->pupil, 1, 0);
        start_over(self, 0);
        self->has_begun = true;
        self->clip_level = level;
        self->peak_limit = limit;
    }
}

static heard_symbol take(learn *self, const evidence *in)
{
    heard_symbol symbol = {in->equalized, in->known, in->gain, in->is_data, in->loading};
    follow_levels(self, in);
    if (!in->is_trial) {
        study_keep(&self->review, &symbol);
        self->waited += in->plan->options.data_count;
    }
    return symbol;
}

static bool preview(void *state, const evidence *in)
{
    learn *self = state;
    take(self, in);
    self->was_previewed = true;
    return self->review.count + 1 < self->review.capacity;
}

static void hold_study(learn *self)
{
    study_improve(&self->review, &self->belief);
    self->wait = self->belief.leftover > LOST_LEFTOVER ? smaller(2 * self->waited, LONGEST_LOST_WAIT)
                                                       : smaller(4 * self->waited, LONGEST_WAIT);
    self->waited = 0;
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
    heard_symbol symbol = take(self, in);
    if (self->was_previewed ||
        (self->waited >= self->wait && (is_first || hypothesis_is_doubtful(&self->belief))))
        hold_study(self);

    const ep_loop *loop = learner_recover(&self->pupil, &self->belief, &symbol);
    report(out, in, loop);
    second_opinion_give(&self->opinion, out, in, &self->belief.model,
                        &learner_view_for(&self->pupil, &self->belief)->bench, loop->mean);
    memcpy(self->pupil.own_grid.padded, loop->mean, in->plan->bins * sizeof *loop->mean);
    report_clips_of(out, in, self->pupil.own_grid.padded, self->pupil.own_grid.samples);
    if (in->is_trial)
        return;
    learner_update(&self->pupil, &self->belief, &symbol);
    const hypothesis *now = &self->belief;
    self->best_residual = fminf(self->best_residual, now->noise + now->leftover);
    if (hypothesis_is_outdated(now) || now->leftover > CHANGED_LEFTOVER * self->best_residual)
        start_over(self, 1);
}

static const transmitter_model *model_of(void *state, model_bench **bench)
{
    learn *self = state;
    *bench = &learner_view_for(&self->pupil, &self->belief)->bench;
    return self->has_begun ? &self->belief.model : NULL;
}

static const learning_calls calls = {create, release, preview, forget, model_of};

const method method_learn = {
    .info = {"learn", "ep behind an amplifier whose curve it learns", "max_iterations tolerance", false},
    .execute = execute,
    .traits = SEES_SECOND_STAGE,
    .learning = &calls};
