/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Expectation propagation over every tone.
 *
 * The unknowns are the unclipped signal x and the clipped one z. The tones know the constellation and what
 * was received; the samples know that z = clip(x). Each side takes the other's normal message, finds the
 * posterior's moments, and replies with what it added. A message is a belief about x, and a line with
 * normal scatter that gives z from x. In that conditional form the reply needs no floor on its variance,
 * which would feed the decisions back into the soft values.
 *
 * A message treats the distortion as white, so sums are averaged over plan->distortion_bins and not over the
 * grid: at 4x oversampling most of the grid is empty, and the tones would be trusted twice too much. */
#include "estimators/method.h"

#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum { DEFAULT_ROUNDS = 16, PATIENCE = 5 /* rounds without a better one */ };

static const float SHARE = 0.75f; /* of a new message, when it is damped */

/* When to stop, each against the noise: the distortion left, the decisions' doubt, and their last move. */
static const float SLIGHT_DISTORTION = 0.15f, SLIGHT_DOUBT = 0.03f, SLIGHT_MOVE = 0.01f;

static const float MIN_PRECISION = 1e-3f; /* keeps an unobserved tone's soft value within reach */

typedef struct ep {
    int rounds;
    float tolerance;
    ep_tones tones;
    declip_complex *r_samples, *t_samples, *x_change, *z_change;
    declip_complex *best_soft, *best_mean;
    float *gain, *best_variance;
} ep;

static void *create(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error)
{
    (void)error;
    ep *self = ARENA_ARRAY(memory, ep, 1);
    if (!self)
        return NULL;
    self->rounds = options->max_iterations ? options->max_iterations : DEFAULT_ROUNDS;
    self->tolerance = options->tolerance ? (float)options->tolerance : 1;
    declip_complex **arrays[] = {
        &self->tones.drive, &self->tones.offset, &self->tones.mean, &self->tones.residual, &self->tones.soft,
        &self->tones.r,     &self->tones.t,      &self->r_samples,  &self->t_samples,      &self->x_change,
        &self->z_change,    &self->best_soft,    &self->best_mean};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = ARENA_ARRAY(memory, declip_complex, plan->grid);
    self->tones.soft_variance = ARENA_ARRAY(memory, float, plan->bins);
    self->gain = ARENA_ARRAY(memory, float, plan->bins);
    self->best_variance = ARENA_ARRAY(memory, float, plan->bins);
    return self;
}

/* The tones' posterior, divided by the message that came in. */
static ep_sample_prior reply_to_samples(ep_tone_prior prior, ep_tone_sums sums, const evidence *in)
{
    double bins = in->plan->distortion_bins, slope = prior.slope, w = sums.w / bins;
    /* Decisions are never taken as more than 20 dB better than the observations: an error must stay curable.
     */
    double doubt = 0.01 / w, tau = sums.tau + doubt * (double)in->plan->options.data_count;
    double w_tau = sums.w_tau + doubt * sums.data_w, w2_tau = sums.w2_tau + doubt * sums.data_w2;
    double mean_w = w_tau / tau, x_precision = bins / tau;
    double q = fmax(w - slope * slope * (w2_tau - mean_w * w_tau) / bins, 0.05 * w);
    double pull = -slope * mean_w / q;
    return (ep_sample_prior){
        .x_precision = (float)fmax(x_precision - prior.precision - pull * pull * q, 0.02 * x_precision),
        .z_precision = (float)(q / fmax(1 - prior.spread * q, 1e-3)),
        .slope = (float)(slope + pull),
        .pull = (float)pull,
        .residual_precision = (float)q};
}

/* The samples' posterior, divided by the message that came in. */
static ep_tone_prior reply_to_tones(ep_sample_prior prior, ep_sample_sums sums, size_t samples)
{
    double xx = sums.xx / (double)samples, lean = (double)sums.xu / sums.xx, c = prior.z_precision;
    double scatter = fmax(sums.uu - lean * sums.xu, 0) / (double)samples;
    double turn = lean + 1 - prior.slope, room = fmax(1 - scatter * c, 0.02);
    return (ep_tone_prior){
        .precision = (float)fmax(1 / xx - prior.x_precision - turn * turn * c / room, MIN_PRECISION),
        .slope = (float)(prior.slope + turn / room),
        .spread = (float)(scatter / room)};
}

/* One trip to the samples and back. Returns the tones' next prior. */
static ep_tone_prior consult_samples(ep *self, const evidence *in, ep_tone_prior prior, ep_tone_sums sums,
                                     bool is_first)
{
    const declip_plan *plan = in->plan;
    const kernel_set *kernels = plan->kernels;
    float root = sqrtf((float)plan->distortion_bins), grid = (float)plan->grid;
    ep_sample_prior sent = reply_to_samples(prior, sums, in);

    kernels->ep_send_to_samples(&self->tones, prior, sent, plan->grid);
    fft_inverse(plan->grid_fft, self->r_samples, self->tones.r);
    fft_inverse(plan->grid_fft, self->t_samples, self->tones.t);
    ep_sample_sums moments = kernels->ep_weigh_samples(self->r_samples, self->t_samples, sent, 1 / root,
                                                       in->rule.level * sqrtf(grid) / root, plan->grid);
    fft_forward(plan->grid_fft, self->x_change, self->r_samples);
    fft_forward(plan->grid_fft, self->z_change, self->t_samples);

    ep_tone_prior reply = reply_to_tones(sent, moments, plan->grid);
    /* Damping stops a hard symbol from swinging, but would only slow one that is closing in. */
    float share = is_first || reply.spread < prior.spread / 2 ? 1 : SHARE;
    kernels->ep_send_to_tones(&self->tones, self->x_change, self->z_change, sent, reply, root / grid, share,
                              plan->grid);
    return (ep_tone_prior){prior.precision + share * (reply.precision - prior.precision),
                           prior.slope + share * (reply.slope - prior.slope),
                           prior.spread + share * (reply.spread - prior.spread)};
}

static void keep_round(ep *self, const finding *out, size_t bins)
{
    memcpy(self->best_soft, self->tones.soft, bins * sizeof *self->best_soft);
    if (out->variance)
        memcpy(self->best_variance, self->tones.soft_variance, bins * sizeof *self->best_variance);
    if (out->clips)
        memcpy(self->best_mean, self->tones.mean, bins * sizeof *self->best_mean);
}

static void execute(void *state, finding *out, const evidence *in)
{
    ep *self = state;
    const declip_plan *plan = in->plan;
    ep_tones *tones = &self->tones;
    tones->equalized = in->equalized;
    volk_32f_x2_multiply_32f(self->gain, in->gain, plan->is_level, (unsigned)plan->bins);
    tones->gain = self->gain;
    tones->known = in->known;
    tones->is_data = in->is_data;
    arena_clear(tones->drive, plan->grid);
    arena_clear(tones->offset, plan->grid);

    /* Round 0 is Bussgang's receiver, so the best round is never worse than that. */
    ep_tone_prior prior = {1e-9f, (float)in->clips.gain, in->distortion_density};
    float chance_misfit = 1 + 3 / sqrtf((float)plan->options.data_count), best_error = INFINITY,
          best_misfit = 1;
    int best_round = 0;
    for (;; out->iterations++) {
        ep_tone_sums sums = plan->kernels->ep_weigh_tones(tones, prior, &plan->unit_points, plan->bins);
        float w = sums.w / (float)plan->distortion_bins, misfit = sums.misfit / sums.w;
        float precision = prior.precision + prior.slope * prior.slope * w;
        float error = fmaxf(misfit, 1) / precision;
        if (out->iterations == 0 || error < best_error) {
            best_error = error;
            best_misfit = misfit;
            best_round = out->iterations;
            keep_round(self, out, plan->bins);
        }

        float allowance = self->tolerance * (float)plan->options.data_count;
        float distortion = misfit < chance_misfit ? prior.spread * w / self->tolerance : INFINITY;
        if (out->iterations == 0) /* there is nothing to cancel */
            out->settled = in->clips.sparsity < 1e-6 || distortion < SLIGHT_DISTORTION / 5;
        else /* nothing is left, or the beliefs have stopped moving */
            out->settled = (distortion < SLIGHT_DISTORTION && sums.tau * w < SLIGHT_DOUBT * allowance) ||
                           sums.movement * precision < SLIGHT_MOVE * allowance;
        if (out->settled || out->iterations == self->rounds || out->iterations - best_round >= PATIENCE ||
            !(w > 0))
            break;
        prior = consult_samples(self, in, prior, sums, out->iterations == 0);
    }

    for (size_t k = 0; k < plan->bins; k++)
        out->correction[k] = in->equalized[k] - self->best_soft[k];
    /* A fit that is worse than chance allows means that the errors are that much larger than claimed. */
    float excess = best_misfit > chance_misfit ? best_misfit : 1;
    for (size_t k = 0; out->variance && k < plan->bins; k++)
        out->variance[k] = excess * self->best_variance[k];
    report_clips_of(out, in, self->best_mean, self->r_samples);
}

const method method_ep = {
    .info = {"ep", "expectation propagation over every tone", "max_iterations tolerance", false},
    .needs = NEEDS_SUPPRESSION,
    .create = create,
    .execute = execute};
