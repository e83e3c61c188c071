/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kernels of the modem's receiver. kernels.h says what each does. */
#include "kernels/complex_vector.h"
#include "kernels/kernels.h"

#include <complex.h>

static void copy_finite(declip_complex *out, const declip_complex *in, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex sample = load_some(in + i, n - i);
        store_some(out + i, only_complex(norm(sample) < 1e30f, sample), n - i);
    }
}

static void rotate(declip_complex *out, const declip_complex *in, declip_complex offset, float scale,
                   double phase, double step, size_t n)
{
    /* Rounding builds up in float, so each stretch starts again from double. */
    enum { STRETCH = 64 * LANES };
    double complex turn = cexp(I * step), lane_turn = 1;
    declip_complex lanes[LANES];
    for (int lane = 0; lane < LANES; lane++, lane_turn *= turn)
        lanes[lane] = (declip_complex)lane_turn;
    vcomplex stride = splat_complex((declip_complex)lane_turn);
    for (size_t start = 0; start < n; start += STRETCH) {
        declip_complex first = scale * (declip_complex)cexp(I * (phase + step * (double)start));
        vcomplex spin = multiply(load_complex(lanes), splat_complex(first));
        for (size_t i = start; i < n && i < start + STRETCH; i += LANES, spin = multiply(spin, stride))
            store_some(out + i, multiply(subtract(load_some(in + i, n - i), splat_complex(offset)), spin),
                       n - i);
    }
}

static repeat_sums measure_repeat(const declip_complex *x, size_t lag)
{
    /* Sums are taken about one sample, so that a large DC does not drown them in rounding. */
    vcomplex anchor = splat_complex(x[lag]), first = {{0}, {0}}, second = first, product = first;
    vfloat power = {0};
    for (size_t i = 0; i < lag; i += LANES) {
        vmask live = live_lanes(i, lag);
        vcomplex a = only_complex(live, subtract(load_complex(x + i), anchor));
        vcomplex b = only_complex(live, subtract(load_complex(x + lag + i), anchor));
        first = add(first, a);
        second = add(second, b);
        product = add(product, (vcomplex){dot(b, a), cross(b, a)});
        power += norm(a) + norm(b);
    }
    float share = 1 / (float)lag;
    declip_complex a = share * sum_complex(first), b = share * sum_complex(second);
    float variance = (share * sum_lanes(power) - crealf(a * conjf(a) + b * conjf(b))) / 2;
    return (repeat_sums){.mean = x[lag] + (a + b) / 2,
                         .covariance = share * sum_complex(product) - b * conjf(a),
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
