/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frequency side of `ep`. docs/theory.md derives it, and the numbers in brackets are its equations. */
#include "kernels/decisions.h"

/* One vector of tones as the samples' message has them: w is the precision of what was observed. */
typedef struct tone_view {
    vfloat w, precision;
    vcomplex seen, soft; /* w (equalized - offset), and x as (2) has it */
} tone_view;

typedef struct tone_totals {
    vfloat w, tau, w_tau, w2_tau, data_w, data_w2, misfit, movement;
} tone_totals;

INLINE tone_view view_tones(const ep_tones *tones, ep_tone_prior prior, size_t i)
{
    vfloat gain = load(tones->gain + i), w = gain / (1.0f + gain * prior.spread);
    vcomplex seen = times(subtract(load_complex(tones->equalized + i), load_complex(tones->offset + i)), w);
    return (tone_view){.w = w, .precision = prior.precision + prior.slope * prior.slope * w, .seen = seen};
}

INLINE void soften(tone_view *view, const ep_tones *tones, ep_tone_prior prior, size_t i)
{
    vfloat variance = 1.0f / view->precision;
    view->soft = times(add(load_complex(tones->drive + i), scaled(view->seen, prior.slope)), variance);
    store_complex(tones->soft + i, view->soft);
    store(tones->soft_variance + i, variance);
}

INLINE void add_belief(tone_totals *sum, const ep_tones *tones, ep_tone_prior prior, const tone_view *view,
                       point_belief belief, size_t i)
{
    vmask is_data = load(tones->is_data + i) > 0.0f;
    vcomplex mean = add(only_complex(is_data, belief.mean), load_complex(tones->known + i));
    vfloat tau = only(is_data, belief.variance), w = view->w;
    vcomplex residual = subtract(view->seen, times(mean, prior.slope * w));
    sum->w += w;
    sum->tau += tau;
    sum->w_tau += w * tau;
    sum->w2_tau += w * w * tau;
    sum->data_w += only(is_data, w);
    sum->data_w2 += only(is_data, w * w);
    sum->misfit += norm(residual);
    sum->movement += norm(subtract(mean, load_complex(tones->mean + i)));
    store_complex(tones->mean + i, mean);
    store_complex(tones->residual + i, residual);
    store(tones->doubt + i, tau);
}

INLINE ep_tone_sums sum_totals(tone_totals sum, ep_tone_prior prior)
{
    return (ep_tone_sums){.w = sum_lanes(sum.w),
                          .tau = sum_lanes(sum.tau),
                          .w_tau = sum_lanes(sum.w_tau),
                          .w2_tau = sum_lanes(sum.w2_tau),
                          .data_w = sum_lanes(sum.data_w),
                          .data_w2 = sum_lanes(sum.data_w2),
                          .misfit = sum_lanes(sum.misfit + prior.slope * prior.slope * sum.w2_tau),
                          .movement = sum_lanes(sum.movement)};
}

static void ep_soften_tones(const ep_tones *arrays, ep_tone_prior prior, size_t n)
{
    const ep_tones tones = *arrays;
    for (size_t i = 0; i < n; i += LANES) {
        tone_view view = view_tones(&tones, prior, i);
        soften(&view, &tones, prior, i);
    }
}

INLINE point_belief weigh_loaded_points(const tone_view *view, vfloat size, const lattice *points)
{
    point_belief unit = weigh_points(times(view->soft, 1.0f / size), view->precision * size * size, points);
    return (point_belief){times(unit.mean, size), unit.variance * size * size};
}

static ep_tone_sums ep_weigh_tones(const ep_tones *arrays, ep_tone_prior prior, const lattice *points,
                                   size_t n)
{
    const ep_tones tones = *arrays;
    tone_totals sum = {0};
    for (size_t start = 0; start < n; start += RUN * LANES) {
        size_t count = vectors_in_run(start, n);
        tone_view view[RUN];
        point_belief belief[RUN];
        for (size_t v = 0, i = start; v < count; v++, i += LANES) {
            view[v] = view_tones(&tones, prior, i);
            soften(&view[v], &tones, prior, i);
        }
        for (size_t v = 0; !tones.loading && v < count; v++)
            belief[v] = weigh_points(view[v].soft, view[v].precision, points);
        for (size_t v = 0, i = start; tones.loading && v < count; v++, i += LANES)
            belief[v] = weigh_loaded_points(&view[v], at_least(load(tones.loading + i), 1e-6f), points);
        for (size_t v = 0, i = start; v < count; v++, i += LANES)
            add_belief(&sum, &tones, prior, &view[v], belief[v], i);
    }
    return sum_totals(sum, prior);
}

static ep_tone_sums ep_accept_beliefs(const ep_tones *arrays, ep_tone_prior prior, const declip_complex *mean,
                                      const float *variance, size_t n)
{
    const ep_tones tones = *arrays;
    tone_totals sum = {0};
    for (size_t i = 0; i < n; i += LANES) {
        tone_view view = view_tones(&tones, prior, i);
        add_belief(&sum, &tones, prior, &view, (point_belief){load_complex(mean + i), load(variance + i)}, i);
    }
    return sum_totals(sum, prior);
}

/* (4): the reply's means make its gradient cancel the prior's, at the posterior's mean. */
static void ep_send_to_samples(const ep_tones *arrays, ep_tone_prior prior, ep_sample_prior next, size_t n)
{
    const ep_tones tones = *arrays;
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex mean = load_complex(tones.mean + i), residual = load_complex(tones.residual + i);
        vcomplex gradient = subtract(scaled(mean, prior.precision), load_complex(tones.drive + i));
        vcomplex shift = scaled(add(gradient, scaled(residual, next.slope_change)), 1 / next.x_precision);
        vcomplex intercept = add(load_complex(tones.offset + i), scaled(mean, -next.slope_change));
        store_complex(tones.r + i, add(mean, shift));
        store_complex(tones.t + i, add(intercept, scaled(residual, 1 / next.residual_precision)));
    }
}

/* (8), and then the damping. */
static void ep_send_to_tones(const ep_tones *arrays, const declip_complex *x_change,
                             const declip_complex *z_change, ep_sample_prior prior, ep_tone_prior reply,
                             float scale, float share, size_t n)
{
    /* Every coefficient is real, so the parts need no sorting into real and imaginary. */
    const float *r = (const float *)arrays->r, *t = (const float *)arrays->t;
    float *drive = (float *)arrays->drive, *offset = (float *)arrays->offset;
    float slope_change = reply.slope - prior.slope;
    for (size_t i = 0; i < 2 * n; i += LANES) {
        vfloat dx = scale * load((const float *)x_change + i), dz = scale * load((const float *)z_change + i);
        vfloat x = load(r + i) + dx;
        vfloat new_drive =
            reply.precision * x + prior.x_precision * dx + slope_change * prior.z_precision * dz;
        vfloat new_offset = load(t + i) - slope_change * x + (1 + reply.spread * prior.z_precision) * dz;
        store(drive + i, share * new_drive + (1 - share) * load(drive + i));
        store(offset + i, share * new_offset + (1 - share) * load(offset + i));
    }
}
