/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds the echoes in one sounding of a channel, and smooths it by keeping only those delays. */
#pragma once

#include "channel/tap_fit.h"

typedef struct channel_fit {
    size_t bins, span; /* the delays that the channel may cover */
    const fft *plans;
    tap_fit solver;
    float *sounded; /* 1 or 0 for each bin. At first, the plan's data carriers */
    declip_complex *image, *spectrum;
    float *taper, *profile, *summed;
} channel_fit;

void channel_fit_init(channel_fit *self, arena *memory, const declip_plan *plan, size_t span);

/* Call it whenever `sounded` has changed. */
void channel_fit_prepare(channel_fit *self);

/* The start of the span that holds the channel's energy best, with the most room on either side.
 * It is a delay from -bins / 2 to bins / 2. */
long channel_fit_locate(channel_fit *self, const declip_complex *rough);

/* The same from the power at each delay, which the caller has put in `profile`. */
long channel_fit_place(channel_fit *self);

/* The part of `rough` that delays from `first` to first + span explain. Both are 0 off the sounded bins. */
void channel_fit_project(channel_fit *self, declip_complex *smooth, const declip_complex *rough, long first);

/* The power that a projection leaves on each bin, were it all noise. */
float channel_fit_leftover(const channel_fit *self, const declip_complex *smooth,
                           const declip_complex *rough);
