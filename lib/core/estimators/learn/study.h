/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A closer look at the last few symbols, for when learning them as they come has not explained them.
 *
 * EM finds only the nearest good fit, and from a bad start that is a wrong one. So a study also starts afresh
 * from a blind estimate of the gain and the phase, goes over the symbols several times with each hypothesis,
 * and keeps the best. */
#ifndef ESTIMATORS_STUDY_H
#define ESTIMATORS_STUDY_H

#include "estimators/learn/learner.h"

typedef struct kept_symbol {
    declip_complex *equalized, *known;
    float *gain, *is_data, *loading;
    bool is_loaded;
} kept_symbol;

typedef struct study {
    learner *pupil;
    kept_symbol *ring;
    size_t capacity, count, next;
} study;

/* Check the arena afterwards. */
void study_init(study *self, arena *memory, learner *pupil);

/* Copies the symbol over the oldest. */
void study_keep(study *self, const heard_symbol *symbol);

/* Forgets all but the newest `count`. */
void study_trim(study *self, size_t count);

/* Replaces the hypothesis with the best that it finds. */
void study_improve(study *self, hypothesis *belief);

#endif
