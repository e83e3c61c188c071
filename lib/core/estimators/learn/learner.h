/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Learning a transmitter from uncoded symbols, by online expectation-maximisation (EM).
 *
 * The E step is EP on the model so far. The M step adds its soft decisions to the curve's normal equations,
 * with exponential forgetting. The window is short in acquisition and after a change, and grows in tracking.
 */
#ifndef ESTIMATORS_LEARNER_H
#define ESTIMATORS_LEARNER_H

#include "estimators/learn/transmitter_model.h"

/* What a symbol's tones say, as in `evidence`. `loading` may be NULL. */
typedef struct received_symbol {
    const declip_complex *equalized, *known;
    const float *gain, *is_data, *loading;
} received_symbol;

/* One estimate from the symbols so far. It is a plain value. Times are counted in data tones. */
typedef struct hypothesis {
    transmitter_model model;
    bool is_aliased;   /* the amplifier acts on the samples alone, as only a simulated one does */
    float model_error; /* the power on a tone that the model does not explain, over its scale's */
    float age, since_fit, unsolved;

    /* Running means. The first two are 1 if the model is right. */
    float chi_square;       /* the residual's power over what was expected */
    float power_ratio;      /* the decided points' power over the constellation's */
    float mean_power_ratio; /* the same over the whole window */
    float missing;          /* the share of the information that uncertain decisions lose */
    float noise;            /* on a tone, in the units of the model's error */
} hypothesis;

/* EP on one grid, with the amplifier on the same or a finer one. */
typedef struct learner_view {
    model_bench bench;
    ep_loop *loop;
} learner_view;

typedef struct learner {
    const declip_plan *plan;
    two_stages *stages;
    declip_plan *own_plan, *finer_plan; /* for EP. There is a finer one only if the plan's grid would alias */
    curve_grid own_grid, finer_grid;
    ep_loop own_loop, finer_loop;
    learner_view on_own_grid, on_finer_grid, on_both;
    float *weight;
    int symmetry; /* the constellation looks the same after this many equal turns in a circle */
} learner;

/* Call learner_release whether or not it succeeds, and check the arena. */
bool learner_init(learner *self, arena *memory, two_stages *stages, const declip_estimator_options *options,
                  declip_error *error);
void learner_release(learner *self);

learner_view *learner_view_for(learner *self, const hypothesis *belief);

/* A linear amplifier of this gain. */
void hypothesis_start(hypothesis *belief, learner *self, declip_complex gain, float model_error);

/* The E step. The results stay in the loop until the next. */
const ep_loop *learner_recover(learner *self, const hypothesis *belief, const received_symbol *symbol);

/* The M step, for the symbol that was just recovered. */
void learner_update(learner *self, hypothesis *belief, const received_symbol *symbol);

/* Whether so little is unexplained that no other hypothesis could do much better. */
bool hypothesis_has_converged(const hypothesis *belief);

/* Whether the last few symbols differ much from those before. */
bool hypothesis_detects_change(const hypothesis *belief);

#endif
