/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Learns a segment's noise from what its rows' beliefs leave unexplained (expectation-maximisation).
 *
 * A bin's noise is a floor, plus a share of the channel's power for what the signal itself causes, such as
 * phase noise and an amplifier's distortion. Bins that stand out, as under an interferer, keep a level of
 * their own, and so do rows, as at a step in the gain. */
#pragma once

#include "modem/turbo/segment.h"

typedef struct noise_fit {
    segment *rows;
    float *errors;                /* for each row, format->row apart */
    float *targets, *information; /* each bin's own estimate, and its precision */
    float *channel_power;
    float *scales, *deviations, *sorted; /* each row's own estimate, and its standard deviation */
} noise_fit;

void noise_fit_init(noise_fit *self, arena *memory, segment *rows);

/* Returns the factor by which a typical row's noise has grown. */
float noise_fit_update(noise_fit *self);
