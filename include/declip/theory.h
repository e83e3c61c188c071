/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Closed forms, for time samples that are complex normal. */
/* Parameters:
 *   signal_power, distortion_power  on one tone, not in dB
 *   data_share                      of the tones, from 0 to 1
 *   papr_db                         in dB over the mean power
 *   tones                           a number of carriers
 *   is_true_peak                    whether peaks between the samples count
 */
#ifndef DECLIP_THEORY_H
#define DECLIP_THEORY_H

#include <declip/plan.h>

/* Amplitudes and powers are at the plan's scale, before any filter. */
typedef struct declip_clip_statistics {
    double probability;      /* that a sample is clipped */
    double sparsity;         /* the mean number of clips in a symbol */
    double mean_clip;        /* E|c| of a clipped sample */
    double mean_square_clip; /* E|c|^2 of a clipped sample */
    double clip_power;       /* E|c|^2 of any sample */
    double gain;             /* Bussgang's alpha: clipped = gain * unclipped + distortion */
    double distortion_power;
} declip_clip_statistics;

DECLIP_API declip_clip_statistics declip_theory_clips(const declip_plan *plan, double clip_db);

/* The clipper-to-noise ratio on the reserved tones, for a channel of unit power. Not in dB. */
DECLIP_API double declip_theory_cnr(const declip_plan *plan, double clip_db, double noise_power);

/* The step, in sigmas, that gives digital clipping the CNR of peak suppression at this level. */
DECLIP_API double declip_theory_equal_cnr_zeta(double clip_db);

/* Bits for each tone sent, when `data_share` of the tones carry data at `signal_power`, under normal
 * distortion and noise. A share of 1 is the paper's C1 / N, and (N - m) / N is its C2 / N. */
DECLIP_API double declip_theory_capacity(double data_share, double signal_power, double distortion_power,
                                         double noise_power);

/* The condition for C2 > C1: reserving tones pays if recovery leaves less distortion than this.
 * `distortion_power` is that of the link that reserves none. Below 0, it cannot pay. */
DECLIP_API double declip_theory_tolerable_distortion(double data_share, double signal_power,
                                                     double distortion_power, double noise_power);

/* The chance that an unclipped symbol of `tones` carriers peaks more than `papr_db` over the mean: between
 * the samples too if `is_true_peak`. With one tone it is the chance for a single sample. */
DECLIP_API double declip_theory_papr_ccdf(double papr_db, int tones, bool is_true_peak);

#endif
