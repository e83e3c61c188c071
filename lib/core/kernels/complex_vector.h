/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Products and sums of complex vectors. */
#ifndef KERNELS_COMPLEX_VECTOR_H
#define KERNELS_COMPLEX_VECTOR_H

#include "kernels/vector.h"

#include <complex.h>

INLINE vcomplex splat_complex(declip_complex value)
{
    return (vcomplex){splat(crealf(value)), splat(cimagf(value))};
}

INLINE vcomplex multiply(vcomplex a, vcomplex b)
{
    return (vcomplex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* a * b - c, in four fused steps. */
INLINE vcomplex multiply_less(vcomplex a, vcomplex b, vcomplex c)
{
    return (vcomplex){a.re * b.re - c.re - a.im * b.im, a.re * b.im - c.im + a.im * b.re};
}

INLINE declip_complex sum_complex(vcomplex value)
{
    return __builtin_complex(sum_lanes(value.re), sum_lanes(value.im));
}

#endif
