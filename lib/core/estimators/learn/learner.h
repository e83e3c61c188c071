/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Learning a transmitter from uncoded symbols, by online expectation-maximisation (EM).
 *
 * The E step is EP on the model so far. The M step adds its soft decisions to the curve's normal equations,
 * with exponential forgetting. The window is short in acquisition and after a change, and grows in tracking.
 */
#pragma once

#include "estimators/learn/transmitter_model.h"

/* Times are counted in data tones. */
typedef struct learner {
    transmitter_model model;
    int symmetry; /* the constellation looks the same after this many equal turns in a circle */
    double age;
    float since_fit;
    uint64_t fitted; /* symbols */

    /* Running means. The first two are 1 if the model is right. */
    float chi_square;     /* the residual's power over what was expected */
    float power_ratio;    /* the decided points' power over the constellation's */
    float missing;        /* the share of the information that uncertain decisions lose */
    float model_error;    /* the power on a tone that the model does not explain, over its scale's */
    float noise;          /* on a tone, likewise */
    float least_residual; /* the lowest sum of the last two since a change */
} learner;

void learner_init(learner *self, arena *memory, model_space *space);

/* Forgets all, and starts from this curve. */
void learner_start(learner *self, curve amplifier, bool is_aliased, float model_error);

/* The E step. The results stay in the loop until the next. */
const ep_loop *learner_recover(learner *self, const evidence *symbol);

/* The M step, for the symbol that was just recovered. */
void learner_update(learner *self, const evidence *symbol);

/* Whether so little is unexplained that no other model could do much better. */
bool learner_has_converged(const learner *self);

/* Call it after each new symbol's update. True if the last few differ much from those before, and then the
 * learner acquires again. */
bool learner_follow_change(learner *self);
