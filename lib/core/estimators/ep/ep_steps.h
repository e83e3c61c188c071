/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Expectation propagation (EP) between an OFDM symbol's tones and its samples, one step at a time.
 *
 * The unknowns are the unclipped signal x and the clipped one z. The tones know what was received and which
 * points may have been sent; the samples know that z = clip(x). Each side takes the other's normal message,
 * finds the posterior's moments, and replies with the extrinsic part: what it added. A message is a belief
 * about x, and a line with normal scatter that gives z from x. docs/theory.md derives each step.
 *
 * A round is ep_weigh_tones and then ep_consult_samples. The method `ep` and the modem's turbo receiver are
 * two loops over these steps. Units are those of estimators/method.h. */
#pragma once

#include "plan/plan_internal.h"

/* What one symbol keeps from round to round: the samples' latest message to its tones. */
typedef struct ep_message {
    ep_tone_prior prior;
    declip_complex *drive, *offset; /* plan->grid of each */
    int rounds;
} ep_message;

/* Working space, which any number of symbols may use in turn. The caller points `tones` at the symbol's
 * evidence (equalized, gain, known and is_data), and reads the results there. */
typedef struct ep_steps {
    const declip_plan *plan;
    ep_tones tones;
    declip_complex *r_samples, *t_samples;
} ep_steps;

void ep_steps_init(ep_steps *self, arena *memory, const declip_plan *plan);
void ep_message_init(ep_message *self, arena *memory, const declip_plan *plan);

/* The message of round 0, which is Bussgang's model: z is `gain` times x, plus `distortion` on each tone. */
void ep_start(ep_message *message, const declip_plan *plan, float gain, float distortion);

/* The tones' posterior, when each is any of `points` with equal odds. It finds the soft values too. */
ep_tone_sums ep_weigh_tones(ep_steps *self, const ep_message *message, const lattice *points);

/* Takes tones.mean and tones.residual to the samples, which were clipped at `level`, and updates the message.
 * They and the sums are from ep_weigh_tones, or from a decoder that knows better. Unless the symbol is
 * closing in quickly, the message moves only by `new_share` of the way (damping). */
void ep_consult_samples(ep_steps *self, ep_message *message, ep_tone_sums sums, float level, float new_share);
