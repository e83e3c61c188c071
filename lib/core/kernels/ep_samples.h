/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The time side of `ep`: each sample was either left alone or clipped. estimators/ep_steps.h explains the
 * messages.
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

/* One vector of samples on its way through the stages. Each branch cuts a normal radius at the threshold. */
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
    float a, c, slope, level; /* as in ep_sample_prior */
    float inside_precision, inside_spread, outside_precision, outside_spread;
} sample_model;

INLINE sample_model model_of(ep_sample_prior prior, float level)
{
    float a = prior.x_precision, c = prior.z_precision, slope = prior.slope;
    float inside = a + c * (1 - slope) * (1 - slope), outside = a + c * slope * slope;
    return (sample_model){a, c, slope, level, inside, sqrtf(0.5f / inside), outside, sqrtf(0.5f / outside)};
}

INLINE void locate_branches(sample_work *s, sample_model m)
{
    s->mismatch = subtract(s->t, scaled(s->r, 1 - m.slope));
    s->inside.shift = scaled(s->mismatch, m.c * (1 - m.slope) / m.inside_precision);
    s->centre = add(s->r, s->inside.shift);
    vfloat power = norm(s->centre) + TINY;
    s->inverse_size = inverse_sqrt(power);
    s->inside_cut = (power * s->inverse_size - m.level) * (1 / m.inside_spread);

    vfloat guess = at_least(vsqrt(norm(s->r)), m.level);
    vcomplex pull = add(times(s->r, guess * (m.a / (m.a + m.c))),
                        times(s->t, (m.level - m.slope * guess) * (m.c / (m.a + m.c))));
    s->phase = times(pull, inverse_sqrt(norm(pull) + TINY));
    s->r_along = dot(s->r, s->phase);
    s->t_along = dot(s->t, s->phase);
    vfloat r_across = cross(s->r, s->phase), t_across = cross(s->t, s->phase);
    vfloat gap = m.level - m.slope * s->r_along - s->t_along;
    s->outside_cost =
        m.a * r_across * r_across + m.c * t_across * t_across + m.a * m.c / m.outside_precision * gap * gap;
    s->outside_cut =
        (m.level - s->r_along - m.c * m.slope / m.outside_precision * gap) * (1 / m.outside_spread);
}

INLINE void weigh_unclipped(sample_work *s, sample_model m)
{
    normal_tail tail = s->inside_tail;
    vfloat retreat = at_most(m.inside_spread * tail.mean * s->inverse_size, 1);
    s->inside.factor = tail.factor * (1 / m.inside_precision);
    s->inside.exponent = tail.exponent - m.a * m.c / m.inside_precision * norm(s->mismatch);
    s->inside.shift = subtract(s->inside.shift, times(s->centre, retreat));
    s->inside.xx = m.inside_spread * m.inside_spread * (1.0f + tail.variance);
}

INLINE void weigh_clipped(sample_work *s, sample_model m)
{
    normal_tail tail = s->outside_tail;
    vfloat excess = m.outside_spread * tail.excess, radius = m.level + excess;
    vfloat concentration =
        2.0f * vabs(m.a * radius * s->r_along + m.c * (m.level - m.slope * radius) * s->t_along);
    vfloat width = inverse_sqrt(concentration + 0.5f), loss = 0.5f * width * width,
           blur = loss * (2.0f - loss);
    vfloat radial = m.outside_spread * m.outside_spread * tail.variance;
    s->outside = (sample_branch){.factor = tail.factor * radius * width * (2 * m.outside_spread),
                                 .exponent = tail.exponent - s->outside_cost,
                                 .shift = subtract(times(s->phase, radius - radius * loss), s->r),
                                 .clip = times(s->phase, excess * loss - excess),
                                 .xx = radial + blur * radius * radius,
                                 .xu = -radial - blur * radius * excess,
                                 .uu = radial + blur * excess * excess};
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
            locate_branches(s, model);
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
            vfloat odds =
                outside->factor / inside->factor * vexp(at_most(outside->exponent - inside->exponent, 50));
            vfloat unclipped = 1.0f / (1.0f + at_most(odds, 1e30f)), clipped = at_most(odds * unclipped, 1);
            vcomplex gap = subtract(outside->shift, inside->shift);
            vcomplex shift = add(inside->shift, times(gap, clipped));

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
