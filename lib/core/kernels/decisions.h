/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kernels that compare values with a constellation. kernels.h says what each does. */
#pragma once

#include "kernels/functions.h"
#include "kernels/kernels.h"

enum { MAX_LABEL_BITS = 12 };
#define FAR_AWAY 1e30f

static void nearest_points(float *labels, const declip_complex *values, const lattice *points, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex value = load_complex(values + i);
        vfloat least = splat(FAR_AWAY), best = {0}, label = {0};
        for (size_t p = 0; p < points->count; p++, label += 1.0f) {
            vfloat distance = norm(subtract(value, splat_complex(points->points[p])));
            vmask nearer = distance < least;
            best = pick(nearer, label, best);
            least = pick(nearer, distance, least);
        }
        store(labels + i, best);
    }
}

/* For each bit, the best score among the labels that have it 0, and 1. Labels come in runs that share their
 * high bits, so the best of each run is found once: a knockout tournament with one match a label. */
typedef struct tournament {
    vfloat best[MAX_LABEL_BITS][2], waiting[MAX_LABEL_BITS + 1];
} tournament;

/* The labels enter in order. */
INLINE void enter_label(tournament *games, size_t label, vfloat winner, unsigned bits)
{
    unsigned ones = (unsigned)__builtin_ctzl(~label);
    for (unsigned bit = 0; bit < ones; bit++) {
        games->best[bit][1] = label >> bit == 1 ? winner : vmax(games->best[bit][1], winner);
        winner = vmax(winner, games->waiting[bit]);
    }
    games->waiting[ones] = winner;
    if (ones < bits)
        games->best[ones][0] = label >> ones == 0 ? winner : vmax(games->best[ones][0], winner);
}

static void soft_bits(float *llrs, size_t stride, const declip_complex *values, const float *precision,
                      const lattice *points, unsigned bits, size_t n)
{
    tournament games = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex value = load_complex(values + i);
        for (size_t p = 0; p < points->count; p++)
            enter_label(&games, p, -norm(subtract(value, splat_complex(points->points[p]))), bits);
        for (unsigned bit = 0; bit < bits; bit++) {
            vfloat ratio = (games.best[bit][1] - games.best[bit][0]) * load(precision + i);
            store(llrs + (bits - 1 - bit) * stride + i, only(vabs(ratio) < FAR_AWAY, ratio));
        }
    }
}

typedef struct point_belief {
    vcomplex mean;
    vfloat variance;
} point_belief;

/* The weight of the levels together is mass * exp(-precision * distance). */
typedef struct level_belief {
    vfloat mean, variance, mass, distance;
} level_belief;

/* Moments are taken about the nearest level, so that a tiny variance is not lost in rounding. */
INLINE level_belief weigh_levels(vfloat value, vfloat precision, const float *levels, size_t count)
{
    vfloat nearest = splat(levels[0]);
    for (size_t l = 1; l < count; l++)
        nearest = pick(value > (levels[l - 1] + levels[l]) / 2, splat(levels[l]), nearest);

    /* The nearest level's weight is 1, so the loop runs over the others. */
    vfloat mass = splat(1), first = {0}, second = {0}, gap = value - nearest;
    for (size_t l = 1; l < count; l++) {
        vfloat shift = pick(nearest == levels[l], splat(levels[0]), splat(levels[l])) - nearest;
        vfloat weight = vexp(at_most(precision * shift * (2.0f * gap - shift), 0));
        mass += weight;
        first += weight * shift;
        second += weight * shift * shift;
    }
    vfloat share = 1.0f / mass, shift = first * share;
    return (level_belief){nearest + shift, second * share - shift * shift, mass, gap * gap};
}

/* The log odds of the outer levels against the inner, but for their masses. */
INLINE vfloat outer_advantage(level_belief inner, level_belief outer, vfloat precision)
{
    return precision * (inner.distance - outer.distance);
}

INLINE level_belief mix_levels(level_belief inner, level_belief outer, vfloat share)
{
    vfloat gap = outer.mean - inner.mean;
    inner.mean += share * gap;
    inner.variance += share * (outer.variance - inner.variance + (1.0f - share) * gap * gap);
    return inner;
}

/* The counts are the lattice's own. Given as constants, they let the compiler unroll the loops. */
INLINE point_belief weigh_axes(vcomplex value, vfloat precision, const lattice *points, size_t inner_re,
                               size_t inner_im, size_t outer_re, size_t outer_im)
{
    level_belief re = weigh_levels(value.re, precision, points->inner[0].at, inner_re);
    level_belief im = weigh_levels(value.im, precision, points->inner[1].at, inner_im);
    if (outer_re) {
        level_belief far_re = weigh_levels(value.re, precision, points->outer[0].at, outer_re);
        level_belief far_im = weigh_levels(value.im, precision, points->outer[1].at, outer_im);
        vfloat log_re = outer_advantage(re, far_re, precision),
               log_im = outer_advantage(im, far_im, precision);
        vfloat top = at_least(vmax(log_re, log_im), 0);
        vfloat arm_re = vexp(log_re - top) * far_re.mass * im.mass;
        vfloat arm_im = vexp(log_im - top) * far_im.mass * re.mass;
        vfloat share = 1.0f / (vexp(-top) * re.mass * im.mass + arm_re + arm_im);
        re = mix_levels(re, far_re, arm_re * share);
        im = mix_levels(im, far_im, arm_im * share);
    }
    return (point_belief){{re.mean, im.mean}, at_least(re.variance + im.variance, 0)};
}

INLINE point_belief weigh_each_point(vcomplex value, vfloat precision, const lattice *points)
{
    vfloat least = splat(FAR_AWAY);
    vcomplex nearest = {{0}, {0}};
    for (size_t p = 0; p < points->count; p++) {
        vcomplex point = splat_complex(points->points[p]);
        vfloat distance = norm(subtract(value, point));
        nearest = (vcomplex){pick(distance < least, point.re, nearest.re),
                             pick(distance < least, point.im, nearest.im)};
        least = vmin(distance, least);
    }
    vcomplex first = {{0}, {0}}, twice_gap = scaled(subtract(value, nearest), 2);
    vfloat mass = {0}, second = {0};
    for (size_t p = 0; p < points->count; p++) {
        vcomplex shift = subtract(splat_complex(points->points[p]), nearest);
        vfloat weight = vexp(at_most(precision * dot(shift, subtract(twice_gap, shift)), 0));
        mass += weight;
        first = add(first, times(shift, weight));
        second += weight * norm(shift);
    }
    vcomplex shift = times(first, 1.0f / mass);
    return (point_belief){add(nearest, shift), at_least(second / mass - norm(shift), 0)};
}

/* The posterior of a point that was seen as `value`, with this precision. */
INLINE point_belief weigh_points(vcomplex value, vfloat precision, const lattice *points)
{
    size_t inner_re = points->inner[0].count, inner_im = points->inner[1].count;
    size_t outer_re = points->outer[0].count, outer_im = points->outer[1].count;
    if (!points->separable)
        return weigh_each_point(value, precision, points);
    if (inner_re == 4 && inner_im == 4 && outer_re == 0)
        return weigh_axes(value, precision, points, 4, 4, 0, 0);
    if (inner_re == 4 && inner_im == 4 && outer_re == 2 && outer_im == 2)
        return weigh_axes(value, precision, points, 4, 4, 2, 2);
    return weigh_axes(value, precision, points, inner_re, inner_im, outer_re, outer_im);
}
