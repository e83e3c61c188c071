/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/drift.h"

#include "support/numeric.h"

/* The random walks of an oscillator's phase and frequency, in radians squared for each symbol. */
static const double PHASE_WALK = 2e-5, RATE_WALK = 1e-8;
static const double GAIN_SHARE = 0.3; /* of each symbol's gain error that is believed */

mismatch measure_mismatch(const declip_plan *plan, const declip_complex *bins, const declip_complex *channel,
                          const declip_complex *reference)
{
    fit_sums sums = plan->kernels->fit_reference(bins, channel, reference, plan->bins);
    double power = sums.power, centre = sums.power_k / power, spread = sums.power_kk - centre * sums.power_k;
    double slope = (sums.across_k - centre * sums.across) / spread, turn = sums.across / power;
    double growth = sums.along / power;
    double explained = power * (turn * turn + growth * growth) + spread * slope * slope;
    double residual = fmax(sums.error - explained, 1e-6 * power) / fmax(sums.count - 2, 1);
    if (!(spread > 0 && residual < 1e30 && growth > -0.7 && growth < 3))
        return (mismatch){.gain = 1, .phase_variance = INFINITY, .slope_variance = INFINITY};
    return (mismatch){.phase = atan2(turn, 1 + growth) - slope * centre,
                      .slope = slope,
                      .gain = hypot(turn, 1 + growth),
                      .phase_variance = residual / (2 * power),
                      .slope_variance = residual / (2 * spread),
                      .signal_power = power / sums.count,
                      .residual_power = residual};
}

void drift_advance(drift *self, double symbols)
{
    trend_predict(&self->phase, symbols, PHASE_WALK);
    trend_predict(&self->slope, symbols, 0);
    self->phase.rate_variance += symbols * RATE_WALK;
}

void drift_update(drift *self, const mismatch *seen)
{
    /* A jump far beyond the noise is real, however steady the oscillators were thought to be. */
    double jump = seen->phase * seen->phase - 9 * seen->phase_variance;
    self->phase.value_variance = fmax(self->phase.value_variance, jump);
    trend_correct(&self->phase, seen->phase, seen->phase_variance);
    trend_correct(&self->slope, seen->slope, seen->slope_variance);
    self->gain = clamp(self->gain * (1 + GAIN_SHARE * (seen->gain - 1)), 0.1, 10);
}

void drift_remove(const drift *self, const declip_plan *plan, declip_complex *out, const declip_complex *bins)
{
    turn_bins(plan, out, bins, 1 / self->gain, -self->phase.value, -self->slope.value);
}

double drift_delay(const drift *self, const declip_plan *plan)
{
    return -self->slope.value * (double)plan->bins / (2 * M_PI);
}
