/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The time side of `ep`: each sample was either left alone or clipped. docs/theory.md derives it, and the
 * numbers in brackets are its equations. */
#include "kernels/functions.h"
#include "kernels/kernels.h"

/* The scatter across a sample lengthens its radius, and shortens its mean phasor (Rice). With this much of
 * the variance, the reply's slope is that of the exact posterior. */
static const float RICE_SHARE = 0.25f;

/* The cost is a |x - r|^2 + c |clip(x) - slope x - t|^2. */
typedef struct sample_model {
    float a, c, slope, level;
    float inside_precision, inside_deviation, outside_precision, outside_deviation;
} sample_model;

/* One vector of samples on its way through the stages. */
typedef struct sample_work {
    vcomplex direction;
    vfloat power, inverse_size;
    vfloat t_across, inside_cut, outside_cut;
    normal_tail inside, outside;
    vfloat lever, across;
    vfloat radius, clip; /* the means of x and of the clipping signal u, along the direction */
} sample_work;

typedef struct sample_totals {
    vfloat inside, outside; /* the variance of the radius within each branch, over its deviation's square */
    vfloat xx, xe, ee;      /* all the rest */
} sample_totals;

INLINE sample_model model_of(ep_sample_prior prior, float scale, float level)
{
    float a = prior.x_precision * scale * scale, c = prior.z_precision * scale * scale, slope = prior.slope;
    float inside = a + c * (1 - slope) * (1 - slope), outside = a + c * slope * slope;
    level /= scale;
    return (sample_model){a, c, slope, level, inside, sqrtf(0.5f / inside), outside, sqrtf(0.5f / outside)};
}

/* (5). The direction is left at the centre's length. */
INLINE void find_centre(sample_work *s, sample_model m, vcomplex r, vcomplex t)
{
    s->direction =
        add(scaled(r, m.a / m.inside_precision), scaled(t, m.c * (1 - m.slope) / m.inside_precision));
    s->power = RICE_SHARE / m.inside_precision + s->direction.re * s->direction.re +
               s->direction.im * s->direction.im;
    s->inverse_size = inverse_sqrt(s->power);
}

/* (6). A cut is how many standard deviations a branch's centre lies on the wrong side of the level. */
INLINE void locate_branches(sample_work *s, sample_model m, vcomplex r, vcomplex t)
{
    vfloat size = s->power * s->inverse_size;
    s->direction = times(s->direction, s->inverse_size);
    s->t_across = cross(t, s->direction);
    s->inside_cut = size * (1 / m.inside_deviation) - m.level / m.inside_deviation;
    float spread = 1 / (m.outside_precision * m.outside_deviation);
    vfloat shortfall = m.level - dot(t, s->direction);
    s->outside_cut = m.level / m.outside_deviation - dot(r, s->direction) * (m.a * spread) -
                     shortfall * (m.c * m.slope * spread) - s->inverse_size * (RICE_SHARE * spread);
}

/* A branch's weight is one over its tail's mean. Where both means are past the fit's reach, the branch that
 * lies further from the level is by far the likelier. */
INLINE void truncate_branches(sample_work *s)
{
    const vfloat far = splat(1e-2f), further = splat(1e-8f);
    vmask is_inside = s->inside_cut < s->outside_cut;
    s->inside = tail_above(s->inside_cut, pick(is_inside, further, far));
    s->outside = tail_above(s->outside_cut, pick(is_inside, far, further));
}

/* (7), with the law of total covariance: within the branches, and between them. */
INLINE void weigh_radius(sample_work *s, sample_totals *sum, sample_model m, vmask live)
{
    vfloat weight = s->inside.mean * (m.outside_deviation / m.inside_deviation);
    vfloat clipped = weight / (weight + s->outside.mean), unclipped = 1.0f - clipped;
    vfloat below = s->inside.excess * m.inside_deviation, above = s->outside.excess * m.outside_deviation;
    vfloat gap = below + above, scatter_gap = below - m.slope * gap, mixing = only(live, clipped * unclipped);
    s->clip = -clipped * above;
    s->radius = m.level - unclipped * below - s->clip;
    sum->inside += only(live, unclipped * s->inside.variance);
    sum->outside += only(live, clipped * s->outside.variance);
    sum->xx += mixing * gap * gap;
    sum->xe += mixing * gap * scatter_gap;
    sum->ee += mixing * scatter_gap * scatter_gap;
}

/* Across the direction, the clipper is a gain. */
INLINE void weigh_tangent(sample_work *s, sample_totals *sum, sample_model m, vmask live)
{
    vfloat loss = s->clip / (m.level - s->clip), lever = loss + (1 - m.slope);
    vfloat variance = only(live, 0.5f / (m.a + m.c * lever * lever)), lost = loss * variance;
    s->lever = lever;
    s->across = lost * s->t_across * (2 * m.c);
    sum->xx += variance;
    sum->xe += lever * variance;
    sum->ee += lever * variance * lever;
}

/* a * b - c, in four fused steps. */
INLINE vcomplex multiply_less(vcomplex a, vcomplex b, vcomplex c)
{
    return (vcomplex){a.re * b.re - c.re - a.im * b.im, a.re * b.im - c.im + a.im * b.re};
}

/* Replaces r and t with the changes of the means. */
INLINE void store_changes(declip_complex *r, declip_complex *t, const sample_work *s, sample_model m,
                          vmask live)
{
    vcomplex x = {s->radius, s->across}, z = {s->clip + (1 - m.slope) * s->radius, s->lever * s->across};
    store_unordered(r, only_complex(live, multiply_less(x, s->direction, load_unordered(r))));
    store_unordered(t, only_complex(live, multiply_less(z, s->direction, load_unordered(t))));
}

INLINE void weigh_run(declip_complex *rs, declip_complex *ts, sample_totals *sum, sample_model m,
                      size_t count, vmask live)
{
    sample_work run[RUN];
    for (size_t v = 0; v < count; v++)
        find_centre(&run[v], m, load_unordered(rs + v * LANES), load_unordered(ts + v * LANES));
    for (size_t v = 0; v < count; v++)
        locate_branches(&run[v], m, load_unordered(rs + v * LANES), load_unordered(ts + v * LANES));
    for (size_t v = 0; v < count; v++)
        truncate_branches(&run[v]);
    for (size_t v = 0; v < count; v++)
        weigh_radius(&run[v], sum, m, live);
    for (size_t v = 0; v < count; v++)
        weigh_tangent(&run[v], sum, m, live);
    for (size_t v = 0; v < count; v++)
        store_changes(rs + v * LANES, ts + v * LANES, &run[v], m, live);
}

static ep_sample_sums ep_weigh_samples(declip_complex *rs, declip_complex *ts, ep_sample_prior prior,
                                       float scale, float level, size_t n)
{
    const sample_model model = model_of(prior, scale, level);
    sample_totals sum = {0};
    size_t whole = n / LANES * LANES;
    for (size_t i = 0; i < whole; i += RUN * LANES)
        weigh_run(rs + i, ts + i, &sum, model, vectors_in_run(i, whole), ~(vmask){0});
    if (whole < n)
        weigh_run(rs + whole, ts + whole, &sum, model, 1, unordered_lanes() < (int32_t)(n - whole));
    float inside = sum_lanes(sum.inside) * 0.5f / model.inside_precision, inside_slope = 1 - model.slope;
    float outside = sum_lanes(sum.outside) * 0.5f / model.outside_precision, outside_slope = -model.slope;
    float power = scale * scale;
    return (ep_sample_sums){power * (sum_lanes(sum.xx) + inside + outside),
                            power * (sum_lanes(sum.xe) + inside * inside_slope + outside * outside_slope),
                            power * (sum_lanes(sum.ee) + inside * inside_slope * inside_slope +
                                     outside * outside_slope * outside_slope)};
}
