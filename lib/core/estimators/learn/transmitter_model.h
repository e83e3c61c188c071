/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a receiver has learnt of a transmitter: the plan's clipper, and behind it an amplifier's curve.
 *
 * EP knows only a limiter. So the model also holds the limiter that is nearest to the whole chain, and
 * predicts the remainder: sent = scale * (limited + remainder). Amplitudes are over the unclipped rms. */
#pragma once

#include "amplifier/curve.h"
#include "estimators/ep/ep_loop.h"
#include "estimators/method.h"

/* Working space at one oversampling. */
typedef struct model_grid {
    ep_loop loop;
    first_stage limiter;
    curve_grid amplifier;
} model_grid;

/* Working space for any number of models. */
typedef struct model_space {
    two_stages *stages; /* the transmitter's, which the owner keeps at the symbol's levels */
    model_grid own, finer;
    bool has_finer; /* only if the amplifier's products would alias on the plan's own grid */
    declip_complex *clipped, *limited, *sent;
} model_space;

/* Check the arena afterwards. */
void model_space_init(model_space *self, arena *memory, two_stages *stages,
                      const declip_estimator_options *options, declip_error *error);

typedef struct transmitter_model {
    model_space *space;
    bool is_aliased;  /* the amplifier acts on the samples alone, as only a simulated one does */
    bool is_clipped;  /* the stages change the symbols to speak of */
    curve_grid *grid; /* where the amplifier acts */
    model_grid *ep;   /* where EP runs, which is where the peaks are cut first */
    curve amplifier;
    normal_equations equations;

    float level;                /* the limiter's */
    declip_complex scale;       /* and its gain */
    declip_complex filter_gain; /* the factor in that which is due to the clipper's filter, as measured */
    float remainder_power;      /* on a tone, as measured */
} transmitter_model;

/* Starts from this curve, at the stages' present levels and with no evidence. */
void model_start(transmitter_model *self, curve amplifier, bool is_aliased);

/* What leaves the clipper, which lasts until the space's next use, and what leaves the amplifier. */
declip_complex *model_clip(const transmitter_model *self, const declip_complex *bins);
void model_send(const transmitter_model *self, declip_complex *sent, const declip_complex *bins);

/* With no leftover. */
ep_problem model_problem(transmitter_model *self, const evidence *symbol);

/* Fits the curve and the limiter to the equations. It measures the remainder on `bins`, any typical symbol,
 * and gives that measure this `share` against the earlier ones. */
void model_refit(transmitter_model *self, const declip_complex *bins, float share);
