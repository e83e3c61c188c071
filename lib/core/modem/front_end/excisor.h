/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Filters out spurs and strong neighbours, which would blind the finder and leak over many carriers.
 *
 * It is frequency-domain excision: overlapping Hann windows, from which the bins that stand far above the
 * rest are subtracted. While none does, it looks at one window in eight and lets the samples pass untouched.
 */
#pragma once

#include "modem/frame/format.h"
#include "modem/front_end/sample_run.h"

typedef struct excisor {
    const kernel_set *kernels;
    size_t length, groups; /* of a window; 0 if the plan's own carriers would look like spurs */
    const fft *plans;
    float *window, *powers, *typical, *means, *sorted;
    uint8_t *is_cut;
    declip_complex *held, *windowed, *spectrum, *out;
    declip_complex *overlap; /* what the last window takes from the first half of this one */
    size_t filled, passing;  /* the samples that are held, and those still to pass unseen */
    bool is_active;

    /* Of the last window. */
    double spur_db, spur_frequency;
} excisor;

void excisor_init(excisor *self, arena *memory, const declip_frame_format *format);

sample_run excisor_take(excisor *self, sample_run *in);
sample_run excisor_flush(excisor *self);
