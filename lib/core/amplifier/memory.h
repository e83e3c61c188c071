/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An amplifier's memory, as a generalised memory polynomial. Each term adds to the signal
 *
 *     coefficient * x[n - delay] * |x[n - envelope_delay]|^order,
 *
 * with the envelope limited to 1. The terms of order 0 are a linear filter. */
#pragma once

#include "amplifier/fit.h"

/* No delay is longer than the reach, in either direction. */
enum { MEMORY_REACH = 24, MOST_ORDER = 3, MOST_TERMS = 128 };

/* A fit's non-linear terms reach this far, and their envelopes a sample further. */
enum {
    NON_LINEAR_REACH = 2,
    FITTED_TERMS = 2 * MEMORY_REACH + 1 + MOST_ORDER * 3 * (2 * NON_LINEAR_REACH + 1)
};

typedef struct memory_term {
    int delay, envelope_delay, order;
    declip_complex coefficient;
} memory_term;

typedef struct memory_polynomial {
    size_t count;
    memory_term terms[MOST_TERMS];
} memory_polynomial;

/* Both read MEMORY_REACH samples before the first of `in`, and after the last. `out` must be another array.
 */
void memory_apply(const memory_polynomial *self, declip_complex *out, const declip_complex *in, size_t n);

/* Chooses the terms, and fits them so that `in` gives `wanted`. `fit` has FITTED_TERMS unknowns. */
bool memory_fit(memory_polynomial *self, block_fit *fit, const declip_complex *wanted,
                const declip_complex *in, size_t n);
