/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Minimises misfit(c) / 2 + sum of penalty[n] * |c[n]| by Douglas-Rachford splitting.
 *
 * The misfit is diagonal in frequency and the penalty in time, so each half-step is exact and an iteration
 * is two transforms. Faded tones do not slow it, as they slow a gradient method. */
#pragma once

#include "estimators/sparse/sensing.h"

typedef struct l1_solver {
    int max_iterations;
    float tolerance;
    bool absolute_misfit; /* the paper's p = 1: the sum of sqrt(gain) * |equalized - DFT(c)| */
    declip_complex *solution;
    declip_complex *state, *reflection, *spectrum, *pull, *step;
    float *share, *threshold;
} l1_solver;

void l1_solver_init(l1_solver *self, arena *memory, const declip_plan *plan,
                    const declip_estimator_options *options);

/* The penalty is lambda * weights[n], and the weights' mean is 1. With a `direction`, each c[n] is a
 * positive multiple of it. Adds to out->iterations, and sets out->settled. */
void l1_solve(l1_solver *self, finding *out, const evidence *in, const sensing *view, float lambda,
              const float *weights, const declip_complex *direction, float stiffness);
