/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Continues a real signal past its end, by linear prediction with Burg's coefficients. */
#pragma once

#include "support/arena.h"

#include <stddef.h>

typedef struct predictor {
    double *forward, *backward, *taps, *recent;
} predictor;

void predictor_init(predictor *self, arena *memory);

/* Writes `count` samples beyond `last`, which ends a run of `known`, one or more. `direction` is 1 to go on
 * in time, and -1 to go back from the run's first sample. */
void predictor_continue(predictor *self, float *last, ptrdiff_t direction, size_t known, size_t count);
