/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Curves of a signal's envelope, for the receivers that learn an amplifier. See amplifier/curve.h. */
#include "kernels/kernels.h"
#include "kernels/vector.h"

/* The number of the line between two knots on which `position` lies. NaN lies on the first. */
INLINE vmask line_under(vfloat position)
{
    return __builtin_convertvector(only(position > 0.0f, at_most(position, CURVE_KNOTS - 1)), vmask);
}

static void shape_envelope(declip_complex *samples, const broken_line *line, size_t n)
{
    const float *limiter = (const float *)&line->limiter_gain, *bend = (const float *)line->bend;
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex x = load_complex(samples + i);
        vfloat inverse = inverse_sqrt(norm(x) + TINY), step = line->spacing * inverse;
        vfloat limited = at_most(line->limiter_level * inverse, 1);
        vcomplex gain = {bend[0] - limiter[0] * limited, bend[1] - limiter[1] * limited};
        for (int j = 1; j < CURVE_KNOTS; j++) {
            vfloat beyond = at_least(1.0f - (float)j * step, 0);
            gain = add(gain, (vcomplex){bend[2 * j] * beyond, bend[2 * j + 1] * beyond});
        }
        store_complex(samples + i, multiply(x, gain));
    }
}

static void split_envelope(declip_complex *const *shares, const declip_complex *samples, float knots_in_unit,
                           float scale, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex x = load_complex(samples + i);
        vfloat power = norm(x) + TINY, inverse = inverse_sqrt(power),
               position = power * inverse * knots_in_unit;
        vmask below = line_under(position);
        vfloat upper = position - __builtin_convertvector(below, vfloat), lower = 1.0f - upper;
        vcomplex phase = times(x, inverse * scale);
        for (int j = 0; j < CURVE_KNOTS; j++)
            store_complex(shares[j] + i, times(phase, only(below == j, upper) + only(below == j + 1, lower)));
    }
}

static void weighted_dots(declip_complex *sums, const declip_complex *x, declip_complex *const *rows,
                          size_t count, const float *weight, size_t n)
{
    for (size_t row = 0; row < count; row++) {
        vcomplex sum = {0};
        for (size_t i = 0; i < n; i += LANES) {
            vcomplex product = correlate(load_complex(x + i), load_complex(rows[row] + i));
            sum = add(sum, times(product, only(live_lanes(i, n), load(weight + i))));
        }
        sums[row] = sum_complex(sum);
    }
}
