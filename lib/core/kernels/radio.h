/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kernels of the modem's receiver. kernels.h says what each does. */
#include "kernels/kernels.h"
#include "kernels/vector.h"

INLINE vcomplex only_finite(vcomplex sample)
{
    return only_complex(norm(sample) < 1e30f, sample);
}

/* The same angle, from -pi to pi. */
INLINE double wrapped(double radians)
{
    const double turn = 6.283185307179586;
    return radians - turn * rint(radians * (1 / turn));
}

static void copy_finite(declip_complex *out, const declip_complex *in, size_t n)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES)
        store_unordered(out + i, only_finite(load_unordered(in + i)));
    if (i < n)
        store_some(out + i, only_finite(load_some(in + i, n - i)), n - i);
}

static void rotate(declip_complex *out, const declip_complex *in, declip_complex offset, float scale,
                   double phase, double step, size_t n)
{
    /* Rounding builds up in float, so each stretch starts again from double. */
    enum { STRETCH = 64 * LANES };
    double complex turn = __builtin_complex(cos(step), sin(step)), powers[LANES + 1] = {1, turn};
#pragma GCC unroll 16
    for (int lane = 2; lane <= LANES; lane++)
        powers[lane] = powers[lane / 2] * powers[lane - lane / 2];
    declip_complex lanes[LANES];
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = (declip_complex)powers[lane];
    const vcomplex stride = splat_complex((declip_complex)powers[LANES]), centre = splat_complex(offset);
    for (size_t i = 0; i < n;) {
        float angle = (float)wrapped(phase + step * (double)i);
        vcomplex spin = multiply(load_unordered(lanes),
                                 splat_complex(scale * __builtin_complex(cosf(angle), sinf(angle))));
        size_t end = i + STRETCH < n ? i + STRETCH : n;
        for (; i + LANES <= end; i += LANES, spin = multiply(spin, stride))
            store_unordered(out + i, multiply(subtract(load_unordered(in + i), centre), spin));
        if (i < end) {
            store_unordered(lanes, spin);
            store_some(out + i, multiply(subtract(load_some(in + i, n - i), centre), load_complex(lanes)),
                       n - i);
            return;
        }
    }
}

static power_sums measure_power(const declip_complex *x, size_t n)
{
    const float *values = (const float *)x;
    vfloat sum = {0}, peak = {0};
    for (size_t i = 0; i < 2 * n; i += 2 * LANES) {
        vfloat a = load(values + i), b = load(values + i + LANES), squares = a * a + b * b;
        sum += squares;
        peak = vmax(peak, squares);
    }
    return (power_sums){sum_lanes(sum), max_lanes(peak)};
}

typedef struct repeat_totals {
    vcomplex first, second, product;
    vfloat first_power, second_power;
} repeat_totals;

INLINE void add_repeat(repeat_totals *sum, vcomplex a, vcomplex b)
{
    sum->first = add(sum->first, a);
    sum->second = add(sum->second, b);
    sum->product.re = sum->product.re + b.re * a.re + b.im * a.im;
    sum->product.im = sum->product.im + b.im * a.re - b.re * a.im;
    sum->first_power = sum->first_power + a.re * a.re + a.im * a.im;
    sum->second_power = sum->second_power + b.re * b.re + b.im * b.im;
}

static repeat_sums measure_repeat(const declip_complex *x, size_t lag)
{
    /* Sums are taken about one sample, so that a large DC does not drown them in rounding. */
    const vcomplex anchor = splat_complex(x[lag]);
    repeat_totals sum = {0};
    size_t i = 0;
    for (; i + LANES <= lag; i += LANES)
        add_repeat(&sum, subtract(load_unordered(x + i), anchor),
                   subtract(load_unordered(x + lag + i), anchor));
    if (i < lag)
        add_repeat(&sum, only_complex(live_lanes(i, lag), subtract(load_complex(x + i), anchor)),
                   only_complex(live_lanes(i, lag), subtract(load_complex(x + lag + i), anchor)));
    float share = 1 / (float)lag;
    declip_complex a = share * sum_complex(sum.first), b = share * sum_complex(sum.second);
    float power = share * sum_lanes(sum.first_power + sum.second_power);
    float variance = (power - crealf(a * conjf(a) + b * conjf(b))) / 2;
    return (repeat_sums){.mean = x[lag] + (a + b) / 2,
                         .covariance = share * sum_complex(sum.product) - b * conjf(a),
                         .variance = variance > 0 ? variance : 0};
}

static fit_sums fit_reference(const declip_complex *bins, const declip_complex *channel,
                              const declip_complex *reference, size_t n)
{
    vfloat count = {0}, power = {0}, power_k = {0}, power_kk = {0}, along = {0}, across = {0}, across_k = {0};
    vfloat error = {0}, carrier = (vfloat){LANE_NUMBERS} - (float)n / 2;
    for (size_t i = 0; i < n; i += LANES, carrier += (float)LANES) {
        vcomplex gain = load_some(channel + i, n - i),
                 expected = multiply(gain, load_some(reference + i, n - i));
        vmask seen = norm(gain) > 0.0f;
        vcomplex gap = only_complex(seen, subtract(load_some(bins + i, n - i), expected));
        count += only(seen, splat(1));
        power += norm(expected);
        power_k += norm(expected) * carrier;
        power_kk += norm(expected) * carrier * carrier;
        along += dot(gap, expected);
        across += cross(gap, expected);
        across_k += cross(gap, expected) * carrier;
        error += norm(gap);
    }
    return (fit_sums){sum_lanes(count), sum_lanes(power),  sum_lanes(power_k),  sum_lanes(power_kk),
                      sum_lanes(along), sum_lanes(across), sum_lanes(across_k), sum_lanes(error)};
}
