/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Curves of a signal's envelope, for the receivers that learn an amplifier. See amplifier/curve.h. */
#include "kernels/kernels.h"
#include "kernels/vector.h"

/* The number of the line between two knots on which `position` lies. NaN lies on the first. */
INLINE vmask line_under(vfloat position, size_t knots)
{
    return __builtin_convertvector(only(position > 0.0f, at_most(position, (float)knots - 1)), vmask);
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

static void split_envelope(declip_complex *const *shares, size_t knots, const declip_complex *samples,
                           float knots_in_unit, float scale, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex x = load_complex(samples + i);
        vfloat power = norm(x) + TINY, inverse = inverse_sqrt(power),
               position = power * inverse * knots_in_unit;
        vmask below = line_under(position, knots);
        vfloat upper = position - __builtin_convertvector(below, vfloat), lower = 1.0f - upper;
        vcomplex phase = times(x, inverse * scale);
        for (int j = 0; j < (int)knots; j++)
            store_complex(shares[j] + i, times(phase, only(below == j, upper) + only(below == j + 1, lower)));
    }
}

static void weighted_dots(declip_complex *sums, const declip_complex *x, declip_complex *const *rows,
                          size_t count, const float *weight, size_t n)
{
    /* Rows go in pairs, which share the weighted x. An odd one is its own partner. */
    for (size_t row = 0; row < count; row += 2) {
        size_t next = row + 1 < count ? row + 1 : row;
        vcomplex one = {0}, other = {0};
        for (size_t i = 0; i < n; i += LANES) {
            vcomplex a = times(load_complex(x + i), only(live_lanes(i, n), load(weight + i)));
            vcomplex b = load_complex(rows[row] + i), c = load_complex(rows[next] + i);
            one = add(one, (vcomplex){dot(a, b), cross(a, b)});
            other = add(other, (vcomplex){dot(a, c), cross(a, c)});
        }
        sums[row] = __builtin_complex(sum_lanes(one.re), sum_lanes(one.im));
        sums[next] = __builtin_complex(sum_lanes(other.re), sum_lanes(other.im));
    }
}
