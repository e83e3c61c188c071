/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The method `learn`: EP on a transmitter that is learnt online (learner.h), and now and then retrained
 * (retraining.h).
 *
 * EP's limiter cannot follow the steps of digital clipping through a fade. So behind that, the amplifier's
 * distortion is taken off the symbol, and the plan's own best method recovers what is left. */
#include "estimators/learn/retraining.h"

#include "support/numeric.h"

/* EP's decisions were made to fit. So to beat that method's, they must fit this much better. */
static const float EP_HANDICAP = 4;

typedef struct learn {
    model_space space;
    learner online;
    retraining recent;
    float clip_level, peak_limit; /* of the stages that the model was made for */
    bool has_begun, was_previewed;

    const method *fallback; /* NULL if the plan needs none */
    void *fallback_state;
    declip_complex *cleaned, *sent;
    float *gain, *labels;
} learn;

static void *create(arena *memory, two_stages *stages, const declip_estimator_options *options,
                    declip_error *error)
{
    const declip_plan *plan = stages->plan;
    const declip_estimator_options defaults = {0};
    learn *self = ARENA_ARRAY(memory, learn, 1);
    if (!self)
        return NULL;
    model_space_init(&self->space, memory, stages, options, error);
    learner_init(&self->online, memory, &self->space);
    retraining_init(&self->recent, memory, &self->space);
    if (!plan->options.zeta_count)
        return self;
    ARENA_ARRAYS(memory, declip_complex, plan->grid, &self->cleaned, &self->sent);
    ARENA_ARRAYS(memory, float, plan->grid, &self->gain, &self->labels);
    self->fallback = method_select(plan, &defaults, error);
    self->fallback_state = self->fallback ? self->fallback->create(memory, plan, &defaults, error) : NULL;
    return self->fallback_state ? self : NULL;
}

static void forget(void *state)
{
    ((learn *)state)->has_begun = false;
}

/* When the clipper's levels change, the curve stays and its evidence goes. */
static void take(learn *self, const evidence *in)
{
    const transmitter_model *model = &self->online.model;
    float level = in->stages->rule.level, limit = in->stages->has_second ? in->stages->second.limit : 0;
    if (!self->has_begun || level != self->clip_level || limit != self->peak_limit) {
        learner_start(&self->online, self->has_begun ? model->amplifier : curve_of_gain(1, 1, 1),
                      self->has_begun && model->is_aliased, 0);
        retraining_restart(&self->recent, 0);
        self->has_begun = true;
        self->clip_level = level;
        self->peak_limit = limit;
    }
    if (!in->is_trial)
        retraining_keep(&self->recent, in);
}

static bool preview(void *state, const evidence *in)
{
    learn *self = state;
    take(self, in);
    self->was_previewed = true;
    return self->recent.count + 1 < self->recent.capacity;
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

/* The weighted error of the symbol that the decisions would have made. */
static float misfit_of(learn *self, const finding *found, const evidence *in)
{
    const declip_plan *plan = in->plan;
    for (size_t k = 0; k < plan->bins; k++)
        self->sent[k] = in->equalized[k] - found->correction[k];
    plan->kernels->nearest_points(self->labels, self->sent, &plan->unit_points, plan->bins);
    for (size_t k = 0; k < plan->bins; k++)
        self->sent[k] = in->is_data[k] > 0 ? plan->unit_points.points[(size_t)self->labels[k]] : in->known[k];
    model_send(&self->online.model, self->sent, self->sent);
    float misfit = 0;
    for (size_t k = 0; k < plan->bins; k++)
        misfit += in->gain[k] * power_of(in->equalized[k] - self->sent[k]);
    return misfit;
}

/* Runs that method on the symbol as a linear amplifier would have sent it, by EP's beliefs. */
static void run_fallback(learn *self, finding *out, const evidence *in)
{
    const transmitter_model *model = &self->online.model;
    declip_complex *clipped = model_clip(model, model->ep->loop.mean);
    curve_amplify(model->grid, self->sent, clipped, &model->amplifier, 0);
    declip_complex gain = split_output(in->plan, self->sent, clipped).gain;
    if (!(power_of(gain) > 0)) /* no data tone was heard */
        return;
    evidence linear = *in;
    linear.equalized = self->cleaned;
    linear.gain = self->gain;
    linear.mean_gain *= power_of(gain);
    for (size_t k = 0; k < in->plan->bins; k++) {
        self->cleaned[k] = in->gain[k] > 0 ? (in->equalized[k] - self->sent[k]) / gain + clipped[k] : 0;
        self->gain[k] = in->gain[k] * power_of(gain);
    }
    self->fallback->execute(self->fallback_state,
                            &(finding){.correction = out->correction, .variance = out->variance}, &linear);
    for (size_t k = 0; k < in->plan->bins; k++)
        out->correction[k] += in->equalized[k] - self->cleaned[k];
}

static void execute(void *state, finding *out, const evidence *in)
{
    learn *self = state;
    bool is_settled = self->has_begun && learner_has_converged(&self->online);
    take(self, in);
    if (self->was_previewed || (self->recent.elapsed >= self->recent.interval && !is_settled))
        retraining_run(&self->recent, &self->online);
    self->was_previewed = false;

    const ep_loop *loop = learner_recover(&self->online, in);
    report(out, in, loop);
    if (self->fallback && !in->loading && self->online.model.is_clipped) {
        float to_beat = EP_HANDICAP * misfit_of(self, out, in);
        run_fallback(self, out, in);
        if (!(misfit_of(self, out, in) < to_beat))
            report(out, in, loop);
    }
    if (in->is_trial)
        return;
    learner_update(&self->online, in);
    if (learner_follow_change(&self->online))
        retraining_restart(&self->recent, 1);
}

static const curve *amplifier_of(void *state, curve_grid **grid)
{
    learn *self = state;
    *grid = self->online.model.grid;
    return self->has_begun ? &self->online.model.amplifier : NULL;
}

static const learning_calls calls = {create, preview, forget, amplifier_of};

const method method_learn = {
    .info = {"learn", "ep behind an amplifier whose curve it learns", "max_iterations tolerance", false},
    .execute = execute,
    .traits = SEES_SECOND_STAGE,
    .learning = &calls};
