/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/reclip.h"

#include "estimators/ep/ep_loop.h"
#include "estimators/method.h"
#include "support/numeric.h"

/* As in ep_remainder. From 1.5 to 5, the modem's thresholds differ by under 0.1 dB. */
static const float FIRST_STAGE_SENSITIVITY = 3;

/* Writes `share` of what the first stage makes of `tones`, beyond `slope` times them. */
static void predict_distortion(two_stages *stages, declip_complex *distortion, const declip_complex *tones,
                               float slope, float share)
{
    size_t count = stages->plan->bins;
    float unit = (float)sqrt(stages->plan->point_power);
    for (size_t k = 0; k < count; k++)
        distortion[k] = tones[k] * unit;
    first_stage_apply(&stages->first, distortion, distortion, &stages->rule);
    for (size_t k = 0; k < count; k++)
        distortion[k] = distortion[k] * (share / unit) - tones[k] * (share * slope);
}

void reclip_message(ep_message *message, two_stages *stages, const declip_complex *mean, float variance,
                    float distortion)
{
    float trust = 1 / (1 + FIRST_STAGE_SENSITIVITY * variance);
    predict_distortion(stages, message->offset, mean, message->prior.slope, trust);
    message->prior.spread = distortion * (1 - trust);
}

/* The method on one uncoded symbol is `ep`'s loop with no limiter, and all the distortion as its remainder.
 */
static void *create(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error)
{
    (void)error;
    ep_loop *loop = ARENA_ARRAY(memory, ep_loop, 1);
    if (loop)
        ep_loop_init(loop, memory, plan, options);
    return loop;
}

static void predict_remainder(void *context, declip_complex *remainder, const declip_complex *bins)
{
    const evidence *in = context;
    predict_distortion(in->stages, remainder, bins, (float)in->clips.gain, 1);
}

static void execute(void *state, finding *out, const evidence *in)
{
    evidence context = *in;
    ep_remainder distortion = {predict_remainder, &context, in->distortion_density, FIRST_STAGE_SENSITIVITY};
    ep_loop_recover(state, out, in, (ep_problem){.scale = 1, .remainder = distortion});
}

const method method_reclip = {.info = {"reclip", "soft re-clipping", "max_iterations tolerance", false},
                              .create = create,
                              .execute = execute};
