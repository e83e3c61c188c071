/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The time side of `ep`: each sample was either left alone or clipped. estimators/ep.c explains the messages.
 *
 * Each branch's log weight is its least cost, written as a sum of squares. Expanded, the two would be large
 * and nearly equal, and float32 would lose their difference. */
#include "kernels/functions.h"
#include "kernels/kernels.h"

typedef struct sample_branch {
    vfloat factor, exponent; /* its weight is factor * exp(exponent) */
    vcomplex shift, clip;    /* E[x] - r, and the mean clipping signal u */
    vfloat xx, xu, uu;       /* their covariance */
} sample_branch;

/* clip(x) = x: a normal, cut off at the threshold along its radius. */
INLINE sample_branch weigh_unclipped(vcomplex r, vcomplex mismatch, ep_sample_prior prior, float level)
{
    float rest = 1 - prior.slope, precision = prior.x_precision + prior.z_precision * rest * rest;
    float spread = sqrtf(0.5f / precision);
    vcomplex shift = scaled(mismatch, prior.z_precision * rest / precision), centre = add(r, shift);
    vfloat power = norm(centre) + TINY, inverse = inverse_sqrt(power);
    normal_tail tail = tail_above((power * inverse - level) * (1 / spread));
    return (sample_branch){
        .factor = tail.factor * (1 / precision),
        .exponent = tail.exponent - prior.x_precision * prior.z_precision / precision * norm(mismatch),
        .shift = subtract(shift, times(centre, at_most(spread * tail.mean * inverse, 1))),
        .xx = spread * spread * (1.0f + tail.variance)};
}

/* |clip(x)| = level: a normal radius, cut off below the threshold, and a von Mises phase. */
INLINE sample_branch weigh_clipped(vcomplex r, vcomplex t, ep_sample_prior prior, float level)
{
    float a = prior.x_precision, c = prior.z_precision, slope = prior.slope;
    float precision = a + c * slope * slope, spread = sqrtf(0.5f / precision);

    vfloat guess = at_least(vsqrt(norm(r)), level);
    vcomplex pull = add(times(r, guess * (a / (a + c))), times(t, (level - slope * guess) * (c / (a + c))));
    vcomplex phase = times(pull, inverse_sqrt(norm(pull) + TINY));
    vfloat r_along = dot(r, phase), r_across = cross(r, phase);
    vfloat t_along = dot(t, phase), t_across = cross(t, phase);

    vfloat mismatch = level - slope * r_along - t_along;
    vfloat free_radius = r_along + c * slope / precision * mismatch;
    normal_tail tail = tail_above((level - free_radius) * (1 / spread));
    vfloat excess = spread * tail.excess, radius = level + excess;

    vfloat concentration = 2.0f * vabs(a * radius * r_along + c * (level - slope * radius) * t_along) + 0.5f;
    vfloat width = inverse_sqrt(concentration), loss = 0.5f * width * width, blur = loss * (2.0f - loss);
    vfloat radial = spread * spread * tail.variance;
    return (sample_branch){
        .factor = tail.factor * radius * width * (2 * spread),
        .exponent = tail.exponent - (a * r_across * r_across + c * t_across * t_across +
                                     a * c / precision * mismatch * mismatch),
        .shift = subtract(times(phase, radius - radius * loss), r),
        .clip = times(phase, excess * loss - excess),
        .xx = radial + blur * radius * radius,
        .xu = -radial - blur * radius * excess,
        .uu = radial + blur * excess * excess};
}

static ep_sample_sums ep_weigh_samples(declip_complex *rs, declip_complex *ts, ep_sample_prior prior,
                                       float scale, float level, size_t n)
{
    vfloat xx = {0}, xu = {0}, uu = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex r = scaled(load_complex(rs + i), scale), t = scaled(load_complex(ts + i), scale);
        vcomplex mismatch = subtract(t, scaled(r, 1 - prior.slope));
        sample_branch inside = weigh_unclipped(r, mismatch, prior, level);
        sample_branch outside = weigh_clipped(r, t, prior, level);

        vfloat odds = outside.factor / inside.factor * vexp(at_most(outside.exponent - inside.exponent, 50));
        vfloat unclipped = 1.0f / (1.0f + at_most(odds, 1e30f)), clipped = at_most(odds * unclipped, 1);
        vcomplex gap = subtract(outside.shift, inside.shift);
        vcomplex shift = add(inside.shift, times(gap, clipped));

        vmask live = live_lanes(i, n);
        xx += only(live, unclipped * inside.xx + clipped * (outside.xx + unclipped * norm(gap)));
        xu += only(live, clipped * (outside.xu + unclipped * dot(gap, outside.clip)));
        uu += only(live, clipped * (outside.uu + unclipped * norm(outside.clip)));

        vcomplex z_shift = add(times(outside.clip, clipped), scaled(shift, 1 - prior.slope));
        store_complex(rs + i, only_complex(live, shift));
        store_complex(ts + i, only_complex(live, subtract(z_shift, mismatch)));
    }
    return (ep_sample_sums){sum_lanes(xx), sum_lanes(xu), sum_lanes(uu)};
}
