/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frequency side of `ep`. docs/theory.md derives it, and the numbers in brackets are its equations. */
#pragma once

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

INLINE void add_tone(tone_totals *sum, vfloat w, vfloat tau, vcomplex residual, vmask is_data)
{
    sum->w += w;
    sum->tau += tau;
    sum->w_tau += w * tau;
    sum->w2_tau += w * w * tau;
    sum->data_w += only(is_data, w);
    sum->data_w2 += only(is_data, w * w);
    sum->misfit += norm(residual);
}

INLINE void add_belief(tone_totals *sum, const ep_tones *tones, ep_tone_prior prior, const tone_view *view,
                       point_belief belief, size_t i)
{
    vmask is_data = load(tones->is_data + i) > 0.0f;
    vcomplex mean = add(only_complex(is_data, belief.mean), load_complex(tones->known + i));
    vfloat tau = only(is_data, belief.variance), w = view->w;
    vcomplex residual = subtract(view->seen, times(mean, prior.slope * w));
    add_tone(sum, w, tau, residual, is_data);
    sum->movement += norm(subtract(mean, load_complex(tones->mean + i)));
    store_complex(tones->mean + i, mean);
    store_complex(tones->residual + i, residual);
    store(tones->mean_variance + i, tau);
}

INLINE ep_tone_sums sum_totals(tone_totals sum, float slope)
{
    return (ep_tone_sums){.w = sum_lanes(sum.w),
                          .tau = sum_lanes(sum.tau),
                          .w_tau = sum_lanes(sum.w_tau),
                          .w2_tau = sum_lanes(sum.w2_tau),
                          .data_w = sum_lanes(sum.data_w),
                          .data_w2 = sum_lanes(sum.data_w2),
                          .misfit = sum_lanes(sum.misfit + slope * slope * sum.w2_tau),
                          .movement = sum_lanes(sum.movement)};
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
    return sum_totals(sum, prior.slope);
}

/* The two steps below have real coefficients, so the parts need no sorting into real and imaginary. */
typedef struct tone_parts {
    vfloat drive, offset, r, t;
} tone_parts;

INLINE vfloat load_parts(const declip_complex *from, size_t i)
{
    return load((const float *)from + i);
}

/* (4): the reply's means make its gradient cancel the prior's, at the posterior's mean. That is 0 past the
 * bins. */
INLINE tone_parts reply_at(const ep_tones *tones, ep_tone_prior prior, ep_sample_prior next, size_t i,
                           bool is_bin)
{
    float variance = 1 / next.x_precision;
    tone_parts parts = {.drive = load_parts(tones->drive, i), .offset = load_parts(tones->offset, i)};
    parts.r = parts.drive * -variance;
    parts.t = parts.offset;
    if (is_bin) {
        vfloat mean = load_parts(tones->mean, i), residual = load_parts(tones->residual, i);
        parts.r =
            parts.r + mean * (1 + prior.precision * variance) + residual * (next.slope_change * variance);
        parts.t = parts.t - mean * next.slope_change + residual * (1 / next.residual_precision);
    }
    return parts;
}

INLINE void send_to_samples(const ep_tones *tones, tone_parts parts, size_t i)
{
    store((float *)tones->r + i, parts.r);
    store((float *)tones->t + i, parts.t);
}

static void ep_send_to_samples(const ep_tones *arrays, ep_tone_prior prior, ep_sample_prior next, size_t n,
                               size_t grid)
{
    const ep_tones tones = *arrays;
    size_t i = 0;
    for (; i < 2 * n; i += LANES)
        send_to_samples(&tones, reply_at(&tones, prior, next, i, true), i);
    for (; i < 2 * grid; i += LANES)
        send_to_samples(&tones, reply_at(&tones, prior, next, i, false), i);
}

/* (8), and then the damping. */
INLINE void send_to_tones(const ep_tones *tones, tone_parts old, ep_sample_prior sent, ep_tone_prior reply,
                          float scale, float share, size_t i)
{
    float slope_change = reply.slope - sent.slope;
    vfloat dx = load_parts(tones->r, i), dz = load_parts(tones->t, i), x = old.r + scale * dx;
    vfloat drive =
        reply.precision * x + scale * sent.x_precision * dx + scale * slope_change * sent.z_precision * dz;
    vfloat offset = old.t - slope_change * x + scale * (1 + reply.spread * sent.z_precision) * dz;
    store((float *)tones->drive + i, share * drive + (1 - share) * old.drive);
    store((float *)tones->offset + i, share * offset + (1 - share) * old.offset);
}

static void ep_send_to_tones(const ep_tones *arrays, ep_tone_prior prior, ep_sample_prior sent,
                             ep_tone_prior reply, float share, size_t n, size_t grid)
{
    const ep_tones tones = *arrays;
    const float scale = 1 / (float)grid;
    size_t i = 0;
    for (; i < 2 * n; i += LANES)
        send_to_tones(&tones, reply_at(&tones, prior, sent, i, true), sent, reply, scale, share, i);
    for (; i < 2 * grid; i += LANES)
        send_to_tones(&tones, reply_at(&tones, prior, sent, i, false), sent, reply, scale, share, i);
}
