/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one model of an amplifier's curve (AM/AM and AM/PM): a broken line through the complex outputs for
 * evenly spaced real inputs. A line of `knots` has one output more, the first, for an input of 0. */
#ifndef AMPLIFIER_MODEL_H
#define AMPLIFIER_MODEL_H

#include <declip/amplifier.h>

#include "support/numeric.h"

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

/* The columns of a fit: adds to a row `factor` times what each knot from the first on gives this sample. */
static inline void add_to_knots(declip_complex *const *columns, size_t knots, size_t row,
                                declip_complex sample, declip_complex factor)
{
    float size = sqrtf(power_of(sample)) + 1e-30f, position = size * (float)knots;
    size_t j = knot_below(position, knots);
    declip_complex turned = factor * (sample / size);
    if (j)
        columns[j - 1][row] += turned * ((float)j + 1 - position);
    columns[j][row] += turned * (position - (float)j);
}

/* Makes the largest output 1, and lets small signals keep their phase. */
void normalise_line(declip_complex *outputs, size_t knots);

bool check_point_count(size_t count, declip_error *error);

#endif
