/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector exp and log, each good to about 3e-6, and a normal tail. */
#pragma once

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

/* A standard normal t, given t > z. */
typedef struct normal_tail {
    vfloat mean, excess; /* E[t], which is the inverse of Mills' ratio, and E[t] - z */
    vfloat variance;
} normal_tail;

/* A rational fit, good to 0.008. Below -3.8 the mean is about floor^4 / 250, and a z past 6 counts as 6. */
INLINE normal_tail tail_above(vfloat z, vfloat floor)
{
    z = at_most(z, 6);
    vfloat u = vmax(z + 3.8313168f, floor), square = u * u;
    vfloat mean = square * square / ((0.7234753f * u + 10.728497f) * square + (251.71084f - 46.829006f * u));
    return (normal_tail){mean, mean - z, 1.0f - mean * (mean - z)};
}
