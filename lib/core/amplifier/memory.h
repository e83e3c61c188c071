/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An amplifier's memory, as a generalised memory polynomial. Each term adds to the signal
 *
 *     coefficient * x[n - delay] * |x[n - envelope_delay]|^order,
 *
 * with the envelope limited to 1. The terms of order 0 are a linear filter. */
#ifndef AMPLIFIER_MEMORY_H
#define AMPLIFIER_MEMORY_H

#include <declip/common.h>

/* No delay is longer than the reach, in either direction. */
enum { MEMORY_REACH = 24, MOST_ORDER = 3, MOST_TERMS = 128 };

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

/* Chooses the terms, and fits them so that `in` gives `wanted`. */
bool memory_fit(memory_polynomial *self, const declip_complex *wanted, const declip_complex *in, size_t n,
                declip_error *error);

#endif
