/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a receiver has learnt of a transmitter: the plan's clipper, and behind it an amplifier's curve.
 *
 * EP knows only a limiter. So the model also holds the limiter that is nearest to the whole chain, and
 * predicts the remainder: sent = scale * (limited + remainder). A model is a plain value, which may be copied
 * to try something on. */
#ifndef ESTIMATORS_TRANSMITTER_MODEL_H
#define ESTIMATORS_TRANSMITTER_MODEL_H

#include "amplifier/curve.h"
#include "clipping/two_stages.h"
#include "estimators/ep/ep_loop.h"

typedef struct transmitter_model {
    curve amplifier;
    curve_equations equations;

    float level;                /* the limiter's, over the unclipped rms */
    declip_complex ideal_gain;  /* its gain, if no filter stood between the clipper and the amplifier */
    declip_complex filter_gain; /* what the real chain adds to that, as measured */
    float remainder_power;      /* on a tone, as measured */
    uint64_t symbols_seen;
} transmitter_model;

/* Working space for any number of models. */
typedef struct model_bench {
    const declip_plan *plan; /* gives EP's grid, and has peak suppression */
    two_stages *stages;      /* the transmitter's, which the owner keeps at the symbol's levels */
    curve_grid *grid;        /* the amplifier's */
    first_stage limiter;
    declip_complex *clipped, *limited, *sent;
    float *half_weight;
    const transmitter_model *posed;
} model_bench;

/* All three must outlive the bench. Check the arena afterwards. */
void model_bench_init(model_bench *self, arena *memory, const declip_plan *plan, two_stages *stages,
                      curve_grid *grid);

/* Whether these stages change the symbols to speak of. */
bool stages_clip(const two_stages *stages);

/* A linear amplifier of this gain. */
void model_start(transmitter_model *self, const model_bench *bench, declip_complex gain);

/* Keeps the curve, for stages whose levels have changed, and forgets its evidence. */
void model_follow_levels(transmitter_model *self, const model_bench *bench);

/* Multiplies the amplifier's output by `turn`, which has a size of 1. */
void model_turn(transmitter_model *self, declip_complex turn);

/* What leaves the clipper. It lasts until the bench's next use. */
const declip_complex *model_clip(model_bench *bench, const declip_complex *bins);

/* What leaves the amplifier when `bins` go into the clipper. */
void model_send(const transmitter_model *self, model_bench *bench, declip_complex *sent,
                const declip_complex *bins);

/* Fills in all that the problem says of the transmitter. It holds until the bench is posed another. */
void model_pose(const transmitter_model *self, model_bench *bench, ep_problem *problem);

/* Adds the evidence of a symbol whose unclipped bins are believed to be `mean`, each with the variance
 * `variance`. That may be NULL if they are certain. */
void model_observe(transmitter_model *self, model_bench *bench, const declip_complex *mean,
                   const float *variance, const curve_evidence *seen);

/* Fits the curve and the limiter to the evidence. It measures the remainder on `bins`, any typical symbol,
 * and gives that measure this `share` against the earlier ones. */
void model_refit(transmitter_model *self, model_bench *bench, const declip_complex *bins, float share);

static inline declip_complex model_scale(const transmitter_model *self)
{
    return self->ideal_gain * self->filter_gain;
}

#endif
