/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one model of an amplifier's curve (AM/AM and AM/PM): a broken line through the complex outputs for
 * evenly spaced real inputs. A line of `knots` has one output more, the first, for an input of 0. */
#pragma once

#include <declip/amplifier.h>

#include "amplifier/memory.h"
#include "support/arena.h"
#include "support/numeric.h"

/* A model whose error is higher is not inverted. One that states none, such as a data sheet's, is trusted. */
enum { WORST_MODEL_ERROR_DB = -18, UNSTATED_ERROR_DB = -99 };

struct declip_amplifier {
    arena memory;
    float smoothness;
    declip_complex *curve; /* NULL for Rapp's model */
    size_t count;
    float peak; /* the input at the curve's last point */

    /* The memory follows the curve, but in an inverse it comes first. `backward` undoes `forward`. */
    memory_polynomial forward, backward;
    bool is_inverse;
    double sample_rate, error_db;
    double headroom_db; /* that a pre-distorter leaves for the peaks which `backward` adds */
};

/* The pre-distorter of a measured curve, unchecked, and the output for which its own curve ends. */
declip_amplifier *invert(const declip_amplifier *self, declip_error *error);
float usable_output(const declip_amplifier *self);

/* A position is counted in knots. The last piece goes on. */
static inline size_t knot_below(float position, size_t knots)
{
    return (size_t)(int)clamp(position, 0, (double)knots - 1);
}

static inline declip_complex line_at(const declip_complex *outputs, size_t knots, float position)
{
    size_t j = knot_below(position, knots);
    return outputs[j] + (outputs[j + 1] - outputs[j]) * (position - (float)j);
}

/* A sample through a line that ends at the amplitude 1, and then stays level. NaN becomes 0. */
static inline declip_complex through_line(const declip_complex *outputs, size_t knots, declip_complex sample)
{
    float size = sqrtf(power_of(sample));
    return size > 0 && size < INFINITY
               ? sample / size * line_at(outputs, knots, (size < 1 ? size : 1) * (float)knots)
               : 0;
}

/* Makes the largest output 1, and lets small signals keep their phase. */
void normalise_line(declip_complex *outputs, size_t knots);

bool check_point_count(size_t count, declip_error *error);

/* Aligned recordings of an amplifier's two ends. */
typedef struct recorded_pair {
    const declip_complex *input, *output;
    size_t n;
    float peak; /* the input at which the curve ends */
} recorded_pair;

/* Sets the peak. False if a sample is not finite. */
bool recorded_pair_check(recorded_pair *pair, declip_error *error);

/* As declip_amplifier_fit, for any number of points, and whatever error is left. */
bool fit_curve_and_filter(declip_amplifier_model *model, recorded_pair pair, declip_error *error);
