/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector exp, log and normal tail, each good to about 3e-6. */
#ifndef KERNELS_FUNCTIONS_H
#define KERNELS_FUNCTIONS_H

#include "kernels/vector.h"

/* For x up to 80. It stops falling at e^-60, so that products of results stay normal numbers. */
INLINE vfloat vexp(vfloat x)
{
    /* Adding 1.5 * 2^23 leaves the nearest integer in the low bits, and 127 more makes it an exponent. */
    const float rounder = 12582912.0f + 127;
    vfloat power = at_least(x, -60) * 1.44269504f, whole = power + rounder;
    vfloat f = power - (whole - rounder);
    vfloat fraction =
        1.0f + f * (0.693124200f + f * (0.240240986f + f * (0.0559064247f + f * 0.00958285304f)));
    return fraction * (vfloat)((vbits)whole << 23);
}

/* For positive normal numbers. */
INLINE vfloat vlog(vfloat x)
{
    vmask exponent = ((vmask)x - (vmask)splat(0.70710678f)) >> 23;
    vfloat mantissa = (vfloat)((vmask)x - exponent * (1 << 23));
    vfloat s = (mantissa - 1.0f) / (mantissa + 1.0f), s2 = s * s;
    return s * (2.0f + s2 * (0.66666667f + s2 * (0.4f + s2 * 0.28571429f))) +
           0.69314718f * __builtin_convertvector(exponent, vfloat);
}

/* A standard normal t, given t > z. Its mass is factor * exp(exponent), kept apart so that it can be
 * compared with another however far out both lie. */
typedef struct normal_tail {
    vfloat factor, exponent;
    vfloat mean, excess; /* E[t] and E[t] - z */
    vfloat variance;
} normal_tail;

INLINE normal_tail tail_above(vfloat z)
{
    const float peak = 0.39894228f;
    vfloat far = at_most(vabs(z), 1e4f);
    vfloat far_excess = (40.5647494f + far * (24.8644785f + far * (7.24960405f + far))) /
                        (50.8405336f + far * (54.3119901f + far * (26.903013f + far * (7.24895263f + far))));
    vfloat far_factor = peak / (far + far_excess);
    vfloat exponent = -0.5f * z * z, bell = vexp(exponent);

    vmask beyond = z > 0.0f;
    vfloat near_mass = 1.0f - far_factor * bell, near_mean = peak * bell / near_mass;
    normal_tail tail = {.factor = pick(beyond, far_factor, near_mass),
                        .exponent = only(beyond, exponent),
                        .mean = pick(beyond, z + far_excess, near_mean),
                        .excess = pick(beyond, far_excess, near_mean - z)};
    tail.variance = at_least(1.0f - pick(beyond, far + far_excess, near_mean) * tail.excess, 0);
    return tail;
}

#endif
