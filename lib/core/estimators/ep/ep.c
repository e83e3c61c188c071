/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The method `ep`: the loop of ep_loop.h on the plan's own clipper, with the second stage as its remainder.
 */
#include "estimators/ep/ep_loop.h"
#include "estimators/ep/second_stage.h"
#include "estimators/method.h"

typedef struct ep {
    ep_loop loop;
    second_stage_predictor predictor;
} ep;

static void *create(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error)
{
    (void)error;
    ep *self = ARENA_ARRAY(memory, ep, 1);
    if (!self)
        return NULL;
    ep_loop_init(&self->loop, memory, plan, options);
    self->predictor.clipped = ARENA_ARRAY(memory, declip_complex, plan->bins);
    return self;
}

static void predict_remainder(void *predictor, declip_complex *remainder, const declip_complex *bins)
{
    predict_second_stage(predictor, remainder, bins, 1);
}

static void execute(void *state, finding *out, const evidence *in)
{
    ep *self = state;
    ep_problem problem = {.scale = 1,
                          .level = in->rule.level,
                          .is_limited = in->clips.sparsity >= 1e-6,
                          .distortion = in->distortion_density};
    if (in->stages->has_second) {
        self->predictor.stages = in->stages;
        problem.scale = in->stages->second.gain;
        problem.remainder = (ep_remainder){predict_remainder, &self->predictor,
                                           in->stages->second.distortion / (float)in->plan->point_power,
                                           SECOND_STAGE_SENSITIVITY};
    }
    ep_loop_recover(&self->loop, out, in, problem);
}

const method method_ep = {
    .info = {"ep", "expectation propagation over every tone", "max_iterations tolerance", false},
    .needs = NEEDS_SUPPRESSION,
    .create = create,
    .execute = execute,
    .traits = SEES_SECOND_STAGE};
