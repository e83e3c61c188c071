/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Follows a frame's gain, phase and clock drift, against the receiver's own estimate of what was sent.
 * Deep clipping needs that: a gain wrong by 5% multiplies the errors a hundredfold. */
#pragma once

#include "channel/kalman.h"
#include "plan/plan_internal.h"

/* Two radios' clocks differ by about 60 ppm. This is the variance of the slope that builds up over one FFT
 * length from that, in radians a carrier. */
#define CLOCK_SLOPE_VARIANCE pow(2 * M_PI * 60e-6, 2)

/* Bins arrive as gain * exp(j (phase + slope * carrier)) times what the channel estimate predicts. */
typedef struct drift {
    trend phase, slope;
    double gain;
} drift;

/* How far corrected bins still are from channel * reference. */
typedef struct mismatch {
    double phase, slope, gain;
    double phase_variance, slope_variance;
    double signal_power, residual_power; /* on one bin; the residual is what those three do not explain */
} mismatch;

mismatch measure_mismatch(const declip_plan *plan, const declip_complex *bins, const declip_complex *channel,
                          const declip_complex *reference);

void drift_advance(drift *self, double symbols);
void drift_update(drift *self, const mismatch *seen);

void drift_remove(const drift *self, const declip_plan *plan, declip_complex *out,
                  const declip_complex *bins);

/* The samples by which the signal has come to lag. */
double drift_delay(const drift *self, const declip_plan *plan);
