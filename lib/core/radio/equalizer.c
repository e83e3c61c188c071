/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/equalizer.h>

#include "radio/channel_fit.h"
#include "radio/tracker.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

/* How unsure the other receiver leaves us: the phase and its rate in radians, and the clock. */
static const double PHASE_DOUBT = 0.1, RATE_DOUBT = 0.03, CLOCK_DOUBT = 50e-6;

struct declip_equalizer {
    arena memory;
    tracker follower;
    channel_fit fit;
    declip_complex *rough, *smooth, *received, *corrected;
};

declip_equalizer *declip_equalizer_create(const declip_plan *plan, int cp_len,
                                          const declip_estimator_options *options, declip_error *error)
{
    if (cp_len < 1 || cp_len > plan->options.fft_len / 2)
        return fail_null(error, "cp_len is %d: with fft_len %d it must be from 1 to %d", cp_len,
                         plan->options.fft_len, plan->options.fft_len / 2);
    declip_equalizer *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    channel_fit_init(&self->fit, &self->memory, plan->bins, (size_t)cp_len);
    declip_complex **arrays[] = {&self->rough, &self->smooth, &self->received, &self->corrected};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = ARENA_ARRAY(&self->memory, declip_complex, plan->bins);
    if (tracker_init(&self->follower, &self->memory, plan, options, error) &&
        arena_check(&self->memory, error))
        return self;
    declip_equalizer_destroy(self);
    return NULL;
}

void declip_equalizer_destroy(declip_equalizer *self)
{
    if (self)
        tracker_release(&self->follower);
    object_destroy(self);
}

bool declip_equalizer_set_clip_db(declip_equalizer *self, double clip_db, declip_error *error)
{
    return tracker_set_clip_db(&self->follower, clip_db, error);
}

/* Returns the noise power, taking the sounding to have had the constellation's power. */
static float smooth_channel(declip_equalizer *self, const declip_complex *channel)
{
    const declip_plan *plan = self->follower.plan;
    float power = 0;
    for (size_t k = 0; k < plan->bins; k++) {
        self->rough[k] = power_of(channel[k]) < 1e30f ? channel[k] : 0;
        self->fit.sounded[k] = self->rough[k] != 0;
        power += power_of(self->rough[k]) / (float)plan->bins;
    }
    channel_fit_prepare(&self->fit);
    channel_fit_project(&self->fit, self->smooth, self->rough, channel_fit_locate(&self->fit, self->rough));
    return (float)plan->point_power *
           fmaxf(channel_fit_leftover(&self->fit, self->smooth, self->rough), 1e-4f * power);
}

void declip_equalizer_execute(declip_equalizer *self, declip_complex *symbols, size_t count,
                              declip_complex *channel, size_t padding)
{
    const declip_plan *plan = self->follower.plan;
    drift *state = &self->follower.state;
    *state = (drift){.phase = {.value_variance = pow(PHASE_DOUBT, 2), .rate_variance = pow(RATE_DOUBT, 2)},
                     .slope = {.rate_variance = pow(2 * M_PI * CLOCK_DOUBT, 2)},
                     .gain = 1};
    declip_observation seen = {
        self->received, self->smooth, smooth_channel(self, channel), false, NULL, 0, NULL};
    for (size_t i = 0; i < count; i++, symbols += plan->bins) {
        memcpy(self->received, symbols, plan->bins * sizeof *symbols);
        seen.padding = i + 1 == count ? padding : 0;
        drift_advance(state, 1);
        tracker_recover(&self->follower, symbols, NULL, self->corrected, seen, 0);
    }
    drift inverse = {
        .phase.value = -state->phase.value, .slope.value = -state->slope.value, .gain = 1 / state->gain};
    drift_remove(&inverse, plan, channel, self->smooth, 0);
}
