/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "resampling/low_pass.h"

#include <math.h>

/* The modified Bessel function I0, by its power series. */
static double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-12 * sum; k++) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

double low_pass_at(low_pass filter, double time)
{
    double place = time / (filter.span / 2), angle = 2 * M_PI * filter.cutoff * time;
    if (fabs(place) >= 1)
        return 0;
    double window = bessel_i0(filter.kaiser_beta * sqrt(1 - place * place)) / bessel_i0(filter.kaiser_beta);
    return 2 * filter.cutoff * (angle == 0 ? 1 : sin(angle) / angle) * window;
}
