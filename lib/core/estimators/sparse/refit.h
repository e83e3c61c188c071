/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits the clips' amplitudes again on a given support, free of the LASSO's shrinkage. */
#pragma once

#include "estimators/sparse/sensing.h"

typedef struct refitter {
    declip_refit kind;
    size_t capacity;
    struct atom *atoms;
    double *matrix, *amplitudes;
} refitter;

void refitter_init(refitter *self, arena *memory, const declip_plan *plan, declip_refit kind);

/* Replaces the samples of `clips` that are not 0. With `keep_phases` they stay along view->direction.
 * Returns false, and leaves them, if there are too many. */
bool refit_clips(refitter *self, declip_complex *clips, sensing *view, const evidence *in, bool keep_phases);
