/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/symbolwise/tracker.h"

#include <declip/mapping.h>

#include "support/error.h"
#include "support/numeric.h"

enum { RETRIES = 2 };

bool tracker_init(tracker *self, arena *memory, const declip_plan *plan,
                  const declip_estimator_options *options, declip_error *error)
{
    self->plan = arena_share(memory, plan);
    self->labels = ARENA_ARRAY(memory, uint16_t, plan->bins);
    self->reference = ARENA_ARRAY(memory, declip_complex, plan->bins);
    self->clipper = arena_own(memory, declip_clipper_create(plan, error));
    self->estimator = arena_own(memory, declip_estimator_create(plan, options, error));
    if (!arena_check(memory, error))
        return false;
    const declip_method_info *method = declip_estimator_method(self->estimator);
    return !method->is_oracle ||
           fail(error, "%s is an oracle: it needs the sent symbols, which a real receiver never has",
                method->name);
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
                     declip_observation seen)
{
    const declip_complex *received = seen.received;
    seen.received = corrected;
    drift trial = self->state;
    mismatch left;
    for (int retry = 0;; retry++) {
        drift_remove(&trial, self->plan, corrected, received);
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
