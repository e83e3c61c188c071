/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The core's one filter design: a sinc under a Kaiser window. */
#pragma once

typedef struct low_pass {
    double cutoff;      /* where the gain is one half, in cycles a sample */
    double span;        /* the length, in samples */
    double kaiser_beta; /* the stop band lies about 9 * (kaiser_beta + 1) dB down */
} low_pass;

/* The impulse response at `time` samples from its middle. The gain at 0 Hz is 1. */
double low_pass_at(low_pass filter, double time);
