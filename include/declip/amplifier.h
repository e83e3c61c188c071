/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A power amplifier without memory. */
#ifndef DECLIP_AMPLIFIER_H
#define DECLIP_AMPLIFIER_H

#include <declip/common.h>

#define DECLIP_MAX_CURVE_POINTS 65536

/* Immutable, so threads may share one. */
typedef struct declip_amplifier declip_amplifier;

/* Rapp's model with unit gain, saturating at amplitude 1. Transistor amplifiers have a smoothness of 2 to 3.
 */
DECLIP_API declip_amplifier *declip_amplifier_create_rapp(double smoothness, declip_error *error);

/* A measured curve: the complex outputs for `count` real inputs, evenly spaced from 0 to 1. Between them it
 * is a straight line, and above 1 the output keeps its last size. */
DECLIP_API declip_amplifier *declip_amplifier_create_measured(const declip_complex *curve, size_t count,
                                                              declip_error *error);
DECLIP_API void declip_amplifier_destroy(declip_amplifier *amplifier);

/* Amplifies `drive` times the input, in place if you like. A sample that is not finite comes out as 0. */
DECLIP_API void declip_amplifier_execute(const declip_amplifier *amplifier, declip_complex *out,
                                         const declip_complex *in, float drive, size_t n);

/* Makes a curve from `n` aligned samples of an amplifier's input and output. The largest input becomes 1,
 * and so does the largest output on the curve. Small signals keep their phase. */
DECLIP_API bool declip_amplifier_fit_curve(declip_complex *curve, size_t count, const declip_complex *input,
                                           const declip_complex *output, size_t n, declip_error *error);

#endif
