/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Batch training on the last few symbols: at the start, after a change, and ever more rarely while online
 * learning has not converged.
 *
 * EM finds only the nearest local optimum. So this is a multi-start search: it runs several epochs from the
 * present model and from a blind estimate of the gain and the phase, and keeps the best. */
#pragma once

#include "estimators/learn/learner.h"

typedef struct retraining {
    evidence *ring;
    float **loadings;
    size_t capacity, count, next;
    size_t interval, elapsed; /* in data tones */
    learner candidate;
} retraining;

void retraining_init(retraining *self, arena *memory, model_space *space);

/* Copies the symbol over the oldest. */
void retraining_keep(retraining *self, const evidence *symbol);

/* After a change. Only so many of the newest symbols stay. */
void retraining_restart(retraining *self, size_t symbols_kept);

/* Replaces the learner with the best that it finds, and sets the next interval. */
void retraining_run(retraining *self, learner *best);
