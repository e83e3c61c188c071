/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A message treats the distortion as white, so sums are averaged over plan->distortion_bins and not over the
 * grid: at 4x oversampling most of the grid is empty, and the tones would be trusted twice too much. */
#include "estimators/ep/ep_steps.h"

#include "support/numeric.h"

static const float MIN_PRECISION = 1e-3f; /* keeps an unobserved tone's soft value within reach */

/* Decisions are never taken as more than 20 dB better than the observations: an error must stay curable. */
static const double MIN_VARIANCE = 0.01;

/* Dividing one normal by another can leave no precision, or less. At least these shares of it are kept. */
static const double MIN_X_SHARE = 0.02, MIN_RESIDUAL_SHARE = 0.05, MIN_TONE_SHARE = 1e-3,
                    MIN_SAMPLE_SHARE = 0.02;

void ep_steps_init(ep_steps *self, arena *memory, const declip_plan *plan)
{
    self->plan = plan;
    ARENA_ARRAYS(memory, declip_complex, plan->grid, &self->tones.mean, &self->tones.residual,
                 &self->tones.soft, &self->tones.r, &self->tones.t, &self->r_samples, &self->t_samples);
    self->tones.soft_variance = ARENA_ARRAY(memory, float, plan->bins);
    self->tones.mean_variance = ARENA_ARRAY(memory, float, plan->bins);
}

void ep_message_init(ep_message *self, arena *memory, const declip_plan *plan)
{
    self->drive = ARENA_ARRAY(memory, declip_complex, plan->grid);
    self->offset = ARENA_ARRAY(memory, declip_complex, plan->grid);
}

void ep_start(ep_message *message, const declip_plan *plan, float gain, float distortion)
{
    arena_clear(message->drive, plan->grid);
    arena_clear(message->offset, plan->grid);
    message->prior = (ep_tone_prior){.precision = 1e-9f, .slope = gain, .spread = distortion};
    message->rounds = 0;
}

static const ep_tones *tones_with(ep_steps *self, const ep_message *message)
{
    self->tones.drive = message->drive;
    self->tones.offset = message->offset;
    return &self->tones;
}

ep_tone_sums ep_weigh_tones(ep_steps *self, const ep_message *message, const lattice *points)
{
    return self->plan->kernels->ep_weigh_tones(tones_with(self, message), message->prior, points,
                                               self->plan->bins);
}

/* The tones' extrinsic message: their posterior, divided by the message that came in. It is equation (3) of
 * docs/theory.md, where w is a tone's precision and tau its posterior variance. */
static ep_sample_prior reply_to_samples(const declip_plan *plan, ep_tone_prior prior, ep_tone_sums sums)
{
    double bins = plan->distortion_bins, slope = prior.slope, w = sums.w / bins, least_tau = MIN_VARIANCE / w;
    double tau = sums.tau + least_tau * (double)plan->options.data_count;
    double w_tau = sums.w_tau + least_tau * sums.data_w, w2_tau = sums.w2_tau + least_tau * sums.data_w2;

    /* The regression of z on x weighs each tone by its tau. It leaves the variance spread * (1 - spread * q).
     */
    double w_bar = w_tau / tau, x_precision = bins / tau;
    double q = fmax(w - slope * slope * (w2_tau - w_bar * w_tau) / bins, MIN_RESIDUAL_SHARE * w);
    double slope_change = -slope * w_bar / q;
    double extrinsic_precision = x_precision - prior.precision - slope_change * slope_change * q;
    return (ep_sample_prior){.x_precision = (float)fmax(extrinsic_precision, MIN_X_SHARE * x_precision),
                             .z_precision = (float)(q / fmax(1 - prior.spread * q, MIN_TONE_SHARE)),
                             .slope = (float)(slope + slope_change),
                             .slope_change = (float)slope_change,
                             .residual_precision = (float)q};
}

/* The samples' extrinsic message, by equation (1) of docs/theory.md. */
static ep_tone_prior reply_to_tones(ep_sample_prior prior, ep_sample_sums sums, size_t samples)
{
    /* The regression of the scatter on x, and the variance that it leaves. */
    double x_variance = sums.xx / (double)samples, slope_gap = (double)sums.xe / sums.xx;
    double unexplained = fmax(sums.ee - slope_gap * sums.xe, 0) / (double)samples;
    double c = prior.z_precision;
    double extrinsic_share = fmax(1 - unexplained * c, MIN_SAMPLE_SHARE);
    double precision = 1 / x_variance - prior.x_precision - slope_gap * slope_gap * c / extrinsic_share;
    return (ep_tone_prior){.precision = (float)fmax(precision, MIN_PRECISION),
                           .slope = (float)(prior.slope + slope_gap / extrinsic_share),
                           .spread = (float)(unexplained / extrinsic_share)};
}

void ep_consult_samples(ep_steps *self, ep_message *message, ep_tone_sums sums, float level, float new_share)
{
    const declip_plan *plan = self->plan;
    const kernel_set *kernels = plan->kernels;
    const ep_tones *tones = tones_with(self, message);
    float root = sqrtf((float)plan->distortion_bins), grid = (float)plan->grid;
    ep_tone_prior prior = message->prior;
    ep_sample_prior sent = reply_to_samples(plan, prior, sums);

    kernels->ep_send_to_samples(tones, prior, sent, plan->bins, plan->grid);
    fft_inverse(plan->grid_fft, self->r_samples, tones->r);
    fft_inverse(plan->grid_fft, self->t_samples, tones->t);
    ep_sample_sums moments = kernels->ep_weigh_samples(self->r_samples, self->t_samples, sent, 1 / root,
                                                       level * sqrtf(grid) / root, plan->grid);
    fft_forward(plan->grid_fft, tones->r, self->r_samples);
    fft_forward(plan->grid_fft, tones->t, self->t_samples);

    ep_tone_prior reply = reply_to_tones(sent, moments, plan->grid);
    /* Damping stops a hard symbol from swinging, but would only slow one that is closing in. */
    float share = message->rounds++ == 0 || reply.spread < prior.spread / 2 ? 1 : new_share;
    kernels->ep_send_to_tones(tones, prior, sent, reply, share, plan->bins, plan->grid);
    message->prior = (ep_tone_prior){prior.precision + share * (reply.precision - prior.precision),
                                     prior.slope + share * (reply.slope - prior.slope),
                                     prior.spread + share * (reply.spread - prior.spread)};
}
