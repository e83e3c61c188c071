/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits a curve and a filter behind it (Hammerstein's model) to aligned recordings of an amplifier's ends. */
#ifndef AMPLIFIER_RECORDED_FIT_H
#define AMPLIFIER_RECORDED_FIT_H

#include <declip/amplifier.h>

typedef struct recorded_pair {
    const declip_complex *input, *output;
    size_t n;
    float peak; /* the input at which the curve ends */
} recorded_pair;

/* As declip_amplifier_fit, for any number of points, and whatever error is left. */
bool fit_curve_and_filter(declip_amplifier_model *model, recorded_pair pair, declip_error *error);

/* Sets the peak. False if a sample is not finite. */
bool recorded_pair_check(recorded_pair *pair, declip_error *error);

#endif
