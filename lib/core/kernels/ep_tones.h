/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frequency side of `ep`. estimators/ep.c explains the messages. */
#include "kernels/decisions.h"

static ep_tone_sums ep_weigh_tones(const ep_tones *arrays, ep_tone_prior prior, const lattice *points,
                                   size_t n)
{
    const ep_tones tones = *arrays;
    vfloat sum_w = {0}, sum_tau = {0}, w_tau = {0}, w2_tau = {0}, data_w = {0}, data_w2 = {0};
    vfloat misfit = {0}, movement = {0};
    for (size_t start = 0; start < n; start += RUN * LANES) {
        size_t count = vectors_in_run(start, n);
        vfloat w[RUN], precision[RUN];
        vcomplex seen[RUN], soft[RUN];
        point_belief belief[RUN];
        for (size_t v = 0, i = start; v < count; v++, i += LANES) {
            vfloat gain = load(tones.gain + i);
            w[v] = gain / (1.0f + gain * prior.spread);
            seen[v] =
                times(subtract(load_complex(tones.equalized + i), load_complex(tones.offset + i)), w[v]);
            precision[v] = prior.precision + prior.slope * prior.slope * w[v];
            vfloat variance = 1.0f / precision[v];
            soft[v] = times(add(load_complex(tones.drive + i), scaled(seen[v], prior.slope)), variance);
            store_complex(tones.soft + i, soft[v]);
            store(tones.soft_variance + i, variance);
        }
        for (size_t v = 0; v < count; v++)
            belief[v] = weigh_points(soft[v], precision[v], points);
        for (size_t v = 0, i = start; v < count; v++, i += LANES) {
            vmask is_data = load(tones.is_data + i) > 0.0f;
            vcomplex mean = add(only_complex(is_data, belief[v].mean), load_complex(tones.known + i));
            vfloat tau = only(is_data, belief[v].variance);
            vcomplex residual = subtract(seen[v], times(mean, prior.slope * w[v]));
            sum_w += w[v];
            sum_tau += tau;
            w_tau += w[v] * tau;
            w2_tau += w[v] * w[v] * tau;
            data_w += only(is_data, w[v]);
            data_w2 += only(is_data, w[v] * w[v]);
            misfit += norm(residual);
            movement += norm(subtract(mean, load_complex(tones.mean + i)));
            store_complex(tones.mean + i, mean);
            store_complex(tones.residual + i, residual);
        }
    }
    return (ep_tone_sums){.w = sum_lanes(sum_w),
                          .tau = sum_lanes(sum_tau),
                          .w_tau = sum_lanes(w_tau),
                          .w2_tau = sum_lanes(w2_tau),
                          .data_w = sum_lanes(data_w),
                          .data_w2 = sum_lanes(data_w2),
                          .misfit = sum_lanes(misfit + prior.slope * prior.slope * w2_tau),
                          .movement = sum_lanes(movement)};
}

static void ep_send_to_samples(const ep_tones *arrays, ep_tone_prior prior, ep_sample_prior next, size_t n)
{
    const ep_tones tones = *arrays;
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex mean = load_complex(tones.mean + i), residual = load_complex(tones.residual + i);
        vcomplex surprise = subtract(scaled(mean, prior.precision), load_complex(tones.drive + i));
        vcomplex shift = scaled(add(surprise, scaled(residual, next.pull)), 1 / next.x_precision);
        vcomplex fitted = add(load_complex(tones.offset + i), scaled(mean, -next.pull));
        store_complex(tones.r + i, add(mean, shift));
        store_complex(tones.t + i, add(fitted, scaled(residual, 1 / next.residual_precision)));
    }
}

static void ep_send_to_tones(const ep_tones *arrays, const declip_complex *x_change,
                             const declip_complex *z_change, ep_sample_prior prior, ep_tone_prior reply,
                             float scale, float share, size_t n)
{
    /* Every coefficient is real, so the parts need no sorting into real and imaginary. */
    const float *r = (const float *)arrays->r, *t = (const float *)arrays->t;
    float *drive = (float *)arrays->drive, *offset = (float *)arrays->offset;
    float turn = reply.slope - prior.slope;
    for (size_t i = 0; i < 2 * n; i += LANES) {
        vfloat dx = scale * load((const float *)x_change + i), dz = scale * load((const float *)z_change + i);
        vfloat x = load(r + i) + dx;
        vfloat new_drive = reply.precision * x + prior.x_precision * dx + turn * prior.z_precision * dz;
        vfloat new_offset = load(t + i) - turn * x + (1 + reply.spread * prior.z_precision) * dz;
        store(drive + i, share * new_drive + (1 - share) * load(drive + i));
        store(offset + i, share * new_offset + (1 - share) * load(offset + i));
    }
}
