/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each symbol keeps the true peak by itself, but the signal rings where two meet, and the more so the shorter
 * the ramp and the narrower the guard bands: 0.1 dB with the default profile, and 2.5 dB with 16 bins. This
 * measures a frame's seams between their samples, and scales the frame down if they need it. */
#pragma once

#include "modem/frame/format.h"

typedef struct seam_guard {
    const declip_frame_format *format;
    size_t span; /* the samples around a seam that are measured */
    float *taps;
    declip_complex *around, *between;
    declip_complex *ending; /* the last samples of the frame before */
} seam_guard;

void seam_guard_init(seam_guard *self, arena *memory, const declip_frame_format *format);

/* Behind a ramp of a sample or two, scaling the whole frame costs most of a decibel. This first lowers the
 * gain around each seam that overshoots, at the price of distortion some 20 dB down. */
void seam_guard_dip(seam_guard *self, declip_complex *frame, size_t symbols);

/* For a frame of so many symbols, the preamble's included. */
void seam_guard_apply(seam_guard *self, declip_complex *frame, size_t symbols);
