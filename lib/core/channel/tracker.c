/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/tracker.h"

#include <declip/mapping.h>

#include "support/error.h"
#include "support/numeric.h"

enum { RETRIES = 2 };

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

void drift_remove(const drift *self, const declip_plan *plan, declip_complex *out, const declip_complex *bins,
                  long slip)
{
    double count = (double)plan->bins, slope = self->slope.value + 2 * M_PI * (double)slip / count;
    plan->kernels->rotate(out, bins, 0, (float)(1 / self->gain), slope * count / 2 - self->phase.value,
                          -slope, plan->bins);
}

double drift_delay(const drift *self, const declip_plan *plan)
{
    return -self->slope.value * (double)plan->bins / (2 * M_PI);
}

bool tracker_init(tracker *self, arena *memory, const declip_plan *plan,
                  const declip_estimator_options *options, declip_error *error)
{
    self->plan = plan_hold(plan);
    self->labels = ARENA_ARRAY(memory, uint16_t, plan->bins);
    self->reference = ARENA_ARRAY(memory, declip_complex, plan->bins);
    self->clipper = declip_clipper_create(plan, error);
    self->estimator = declip_estimator_create(plan, options, error);
    if (!self->clipper || !self->estimator)
        return false;
    const declip_method_info *method = declip_estimator_method(self->estimator);
    return !method->is_oracle ||
           fail(error, "%s is an oracle: it needs the sent symbols, which a real receiver never has",
                method->name);
}

void tracker_release(tracker *self)
{
    declip_estimator_destroy(self->estimator);
    declip_clipper_destroy(self->clipper);
    plan_release(self->plan);
}

bool tracker_set_clip_db(tracker *self, double clip_db, declip_error *error)
{
    return declip_clipper_set_clip_db(self->clipper, clip_db, error) &&
           declip_estimator_set_clip_db(self->estimator, clip_db, error);
}

static void clip_decisions(tracker *self, const declip_complex *symbol, const declip_observation *seen)
{
    const declip_plan *plan = self->plan;
    declip_decide(plan, self->labels, symbol);
    declip_map(plan, self->reference, self->labels);
    for (size_t i = 0; i < smaller(seen->padding, plan->options.data_count); i++)
        self->reference[plan_data_bin(plan, plan->options.data_count - 1 - i)] = 0;
    for (size_t i = 0; seen->pilot_symbols && i < plan->options.pilot_count; i++)
        self->reference[plan_bin(plan, plan->options.pilot_carriers[i])] = seen->pilot_symbols[i];
    declip_clipper_execute(self->clipper, self->reference, NULL, self->reference);
    declip_estimator_amplify(self->estimator, self->reference);
}

/* The error is real, and large enough beside the noise to have cost decisions. */
static bool is_worth_retrying(const mismatch *seen)
{
    double error = seen->phase * seen->phase + (seen->gain - 1) * (seen->gain - 1);
    return error > 16 * seen->phase_variance && error * seen->signal_power > 0.15 * seen->residual_power &&
           error > 1e-4;
}

void tracker_recover(tracker *self, declip_complex *symbol, float *variance, declip_complex *corrected,
                     declip_observation seen, long slip)
{
    const declip_complex *received = seen.received;
    seen.received = corrected;
    drift trial = self->state;
    mismatch left;
    for (int retry = 0;; retry++) {
        drift_remove(&trial, self->plan, corrected, received, slip);
        declip_recover(self->estimator, symbol, &(declip_estimate){.variance = variance}, &seen);
        clip_decisions(self, symbol, &seen);
        left = measure_mismatch(self->plan, corrected, seen.channel, self->reference);
        trial.phase.value += left.phase;
        trial.gain *= left.gain;
        if (retry == RETRIES || !is_worth_retrying(&left))
            break;
        seen.is_trial = true;
    }
    left.phase = trial.phase.value - self->state.phase.value;
    left.gain = trial.gain / self->state.gain;
    drift_update(&self->state, &left);
}
