/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The time side of `ep`: each sample was either left alone or clipped. docs/theory.md derives it, and the
 * numbers in brackets are its equations.
 *
 * Each branch's log weight is its least cost, written as a sum of squares. Expanded, the two would be large
 * and nearly equal, and float32 would lose their difference. */
#include "kernels/functions.h"
#include "kernels/kernels.h"

/* Keeps the phase's spread finite where the message says nothing of it. */
static const float MIN_CONCENTRATION = 0.5f;

/* Odds that a sample was clipped are held to these, which are certainty, so that they stay finite. */
static const float MAX_LOG_ODDS = 50, MAX_ODDS = 1e30f;

typedef struct sample_branch {
    vfloat factor, exponent; /* its weight is factor * exp(exponent) */
    vcomplex shift, clip;    /* E[x] - r, and the mean clipping signal u */
    vfloat xx, xu, uu;       /* their covariance */
} sample_branch;

/* One vector of samples on its way through the stages. In each branch the radius is a normal value
 * that is truncated at the threshold, which lies `cut` standard deviations away. */
typedef struct sample_work {
    vcomplex r, t, mismatch;

    vcomplex centre; /* unclipped: clip(x) = x */
    vfloat inverse_size, inside_cut;
    normal_tail inside_tail;

    vcomplex phase; /* clipped: |clip(x)| = level, and the phase is von Mises */
    vfloat r_along, t_along, outside_cost, outside_cut;
    normal_tail outside_tail;

    sample_branch inside, outside;
} sample_work;

typedef struct sample_model {
    float a, c, slope, level; /* the cost is a |x - r|^2 + c |clip(x) - slope x - t|^2 */
    float inside_precision, inside_deviation, outside_precision, outside_deviation;
} sample_model;

INLINE sample_model model_of(ep_sample_prior prior, float level)
{
    float a = prior.x_precision, c = prior.z_precision, slope = prior.slope;
    float inside = a + c * (1 - slope) * (1 - slope), outside = a + c * slope * slope;
    return (sample_model){a, c, slope, level, inside, sqrtf(0.5f / inside), outside, sqrtf(0.5f / outside)};
}

/* (5) */
INLINE void locate_unclipped(sample_work *s, sample_model m)
{
    s->mismatch = subtract(s->t, scaled(s->r, 1 - m.slope));
    s->inside.shift = scaled(s->mismatch, m.c * (1 - m.slope) / m.inside_precision);
    s->centre = add(s->r, s->inside.shift);
    vfloat power = norm(s->centre) + TINY;
    s->inverse_size = inverse_sqrt(power);
    s->inside_cut = (power * s->inverse_size - m.level) * (1 / m.inside_deviation);
}

/* (6) and (7). Only the resultant's phase is used, so it is scaled to stay within range. */
INLINE void locate_clipped(sample_work *s, sample_model m)
{
    vfloat radius = at_least(vsqrt(norm(s->r)), m.level);
    vcomplex resultant = add(times(s->r, radius * (m.a / (m.a + m.c))),
                             times(s->t, (m.level - m.slope * radius) * (m.c / (m.a + m.c))));
    s->phase = times(resultant, inverse_sqrt(norm(resultant) + TINY));
    s->r_along = dot(s->r, s->phase);
    s->t_along = dot(s->t, s->phase);
    vfloat r_across = cross(s->r, s->phase), t_across = cross(s->t, s->phase);
    vfloat radial_mismatch = m.level - m.slope * s->r_along - s->t_along;
    s->outside_cost = m.a * r_across * r_across + m.c * t_across * t_across +
                      m.a * m.c / m.outside_precision * radial_mismatch * radial_mismatch;
    s->outside_cut = (m.level - s->r_along - m.c * m.slope / m.outside_precision * radial_mismatch) *
                     (1 / m.outside_deviation);
}

/* The truncation shortens the mean and narrows the radius, and leaves the tangent as it is. */
INLINE void weigh_unclipped(sample_work *s, sample_model m)
{
    normal_tail tail = s->inside_tail;
    vfloat shortening = at_most(m.inside_deviation * tail.mean * s->inverse_size, 1);
    s->inside.factor = tail.factor * (1 / m.inside_precision);
    s->inside.exponent = tail.exponent - m.a * m.c / m.inside_precision * norm(s->mismatch);
    s->inside.shift = subtract(s->inside.shift, times(s->centre, shortening));
    s->inside.xx = m.inside_deviation * m.inside_deviation * (1.0f + tail.variance);
}

/* x = radius * phasor and u = -excess * phasor, where the radius and the von Mises phasor are taken as
 * independent. */
INLINE void weigh_clipped(sample_work *s, sample_model m)
{
    normal_tail tail = s->outside_tail;
    vfloat excess = m.outside_deviation * tail.excess, radius = m.level + excess;
    vfloat concentration =
        2.0f * vabs(m.a * radius * s->r_along + m.c * (m.level - m.slope * radius) * s->t_along);
    vfloat phase_deviation = inverse_sqrt(concentration + MIN_CONCENTRATION);
    vfloat circular_variance = 0.5f * phase_deviation * phase_deviation; /* 1 - |E[phasor]| */
    vfloat phasor_variance = circular_variance * (2.0f - circular_variance);
    vfloat radial_variance = m.outside_deviation * m.outside_deviation * tail.variance;
    s->outside =
        (sample_branch){.factor = tail.factor * radius * phase_deviation * (2 * m.outside_deviation),
                        .exponent = tail.exponent - s->outside_cost,
                        .shift = subtract(times(s->phase, radius - radius * circular_variance), s->r),
                        .clip = times(s->phase, excess * circular_variance - excess),
                        .xx = radial_variance + phasor_variance * radius * radius,
                        .xu = -radial_variance - phasor_variance * radius * excess,
                        .uu = radial_variance + phasor_variance * excess * excess};
}

static ep_sample_sums ep_weigh_samples(declip_complex *rs, declip_complex *ts, ep_sample_prior prior,
                                       float scale, float level, size_t n)
{
    const sample_model model = model_of(prior, level);
    vfloat xx = {0}, xu = {0}, uu = {0};
    for (size_t start = 0; start < n; start += RUN * LANES) {
        sample_work run[RUN], *end = run + vectors_in_run(start, n);
        size_t i = start;
        for (sample_work *s = run; s < end; s++, i += LANES) {
            s->r = scaled(load_complex(rs + i), scale);
            s->t = scaled(load_complex(ts + i), scale);
            locate_unclipped(s, model);
            locate_clipped(s, model);
        }
        for (sample_work *s = run; s < end; s++) {
            s->inside_tail = tail_above(s->inside_cut);
            s->outside_tail = tail_above(s->outside_cut);
        }
        for (sample_work *s = run; s < end; s++) {
            weigh_unclipped(s, model);
            weigh_clipped(s, model);
        }
        i = start;
        for (const sample_work *s = run; s < end; s++, i += LANES) {
            const sample_branch *inside = &s->inside, *outside = &s->outside;
            vfloat odds = outside->factor / inside->factor *
                          vexp(at_most(outside->exponent - inside->exponent, MAX_LOG_ODDS));
            vfloat unclipped = 1.0f / (1.0f + at_most(odds, MAX_ODDS)),
                   clipped = at_most(odds * unclipped, 1);
            vcomplex gap = subtract(outside->shift, inside->shift);
            vcomplex shift = add(inside->shift, times(gap, clipped));

            /* The law of total covariance: within the branches, and between them. */
            vmask live = live_lanes(i, n);
            xx += only(live, unclipped * inside->xx + clipped * (outside->xx + unclipped * norm(gap)));
            xu += only(live, clipped * (outside->xu + unclipped * dot(gap, outside->clip)));
            uu += only(live, clipped * (outside->uu + unclipped * norm(outside->clip)));

            vcomplex z_shift = add(times(outside->clip, clipped), scaled(shift, 1 - model.slope));
            store_complex(rs + i, only_complex(live, shift));
            store_complex(ts + i, only_complex(live, subtract(z_shift, s->mismatch)));
        }
    }
    return (ep_sample_sums){sum_lanes(xx), sum_lanes(xu), sum_lanes(uu)};
}
