/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits a short impulse response to bins: weighted least squares with a Gaussian prior on each tap, solved by
 * preconditioned conjugate gradients, with FFTs in place of the matrix.
 *
 * A channel that moves has several sets of taps, one for each function of time in its basis. These are its
 * `orders`. One that holds still has a single order. */
#pragma once

#include "plan/plan_internal.h"

typedef struct tap_fit {
    const declip_plan *plan;
    const fft *plans;
    size_t taps, lead; /* the first `lead` taps are at delays before 0 */
    size_t width;      /* from one row of bins to the next */

    /* The problem, which the owner fills in, with tap_fit_weights. Tap arrays have a row for each order. */
    size_t orders;
    float *information;           /* for each order: the sum of its weights */
    float *prior_precision;       /* for each tap */
    declip_complex *coefficients; /* the taps to start from, and then the solution */
    declip_complex *gradient;     /* of the log-likelihood there. The solver spoils it */

    float *gram;
    declip_complex *direction, *image, *spectra, *bins, *delays; /* scratch, free between solutions */
} tap_fit;

void tap_fit_init(tap_fit *self, arena *memory, const declip_plan *plan, size_t taps, size_t lead,
                  size_t most_orders);

/* A window over the bins that are used, so that a strong path's side lobes do not hide a weak one. */
void sine_taper(float *taper, const float *is_used, size_t bins);

/* The weights with which each bin couples two orders. */
float *tap_fit_weights(const tap_fit *self, size_t order, size_t other);

/* The transform from one row of taps to bins, and its adjoint. `bins` is an arena array. */
void tap_fit_respond(tap_fit *self, declip_complex *bins, const declip_complex *taps);
void tap_fit_correlate(tap_fit *self, declip_complex *taps, const declip_complex *bins);

/* Stops after `most_steps`, or when about `slight_gain` of log-likelihood is left to gain. */
void tap_fit_solve(tap_fit *self, int most_steps, float slight_gain);
