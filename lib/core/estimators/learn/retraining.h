/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Batch training on the last few symbols, for when online learning has not converged.
 *
 * EM finds only the nearest local optimum. So this is a multi-start search: it runs several epochs from the
 * present hypothesis and from a blind estimate of the gain and the phase, and keeps the best. */
#ifndef ESTIMATORS_RETRAINING_H
#define ESTIMATORS_RETRAINING_H

#include "estimators/learn/learner.h"

typedef struct kept_symbol {
    declip_complex *equalized, *known;
    float *gain, *is_data, *loading;
    bool is_loaded;
} kept_symbol;

typedef struct retraining {
    learner *online;
    kept_symbol *ring;
    size_t capacity, count, next;
} retraining;

/* Check the arena afterwards. */
void retraining_init(retraining *self, arena *memory, learner *online);

/* Copies the symbol over the oldest. */
void retraining_keep(retraining *self, const received_symbol *symbol);

/* Forgets all but the newest `count`. */
void retraining_trim(retraining *self, size_t count);

/* Replaces the hypothesis with the best that it finds. */
void retraining_run(retraining *self, hypothesis *belief);

#endif
