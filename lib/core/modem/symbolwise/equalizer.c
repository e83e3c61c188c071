/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/equalizer.h>

#include "channel/channel_fit.h"
#include "modem/symbolwise/tracker.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

/* What the stock synchronisation leaves of the phase and its rate: standard deviations, in radians. */
static const double PHASE_ERROR = 0.1, RATE_ERROR = 0.03;

/* An amplifier distorts the sounding too, so `learn` refits the channel to trial decisions on the first
 * symbols. Beside those, the sounding counts as this share of a symbol. */
enum { REFITS = 2, REFIT_SYMBOLS = 12 };
static const float SOUNDING_WEIGHT = 0.4f;

struct declip_equalizer {
    arena memory;
    tracker follower;
    channel_fit fit;
    declip_complex *rough, *smooth, *received, *corrected;
    declip_complex *inverted_pilots;
    declip_complex *trial, *matched;
    float *energy;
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
    channel_fit_init(&self->fit, &self->memory, plan, (size_t)cp_len);
    ARENA_ARRAYS(&self->memory, declip_complex, plan->bins, &self->rough, &self->smooth, &self->received,
                 &self->corrected, &self->inverted_pilots, &self->trial, &self->matched);
    self->energy = ARENA_ARRAY(&self->memory, float, plan->bins);
    for (size_t i = 0; self->inverted_pilots && i < plan->options.pilot_count; i++)
        self->inverted_pilots[i] = -plan->options.pilot_symbols[i];
    return tracker_init(&self->follower, &self->memory, plan, options, error) ? self
                                                                              : object_abandon(self, error);
}

void declip_equalizer_destroy(declip_equalizer *self)
{
    object_destroy(self);
}

bool declip_equalizer_set_clip_db(declip_equalizer *self, double clip_db, declip_error *error)
{
    return declip_clipper_set_clip_db(self->follower.clipper, clip_db, error) &&
           declip_estimator_set_clip_db(self->follower.estimator, clip_db, error);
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

static void start_tracking(declip_equalizer *self)
{
    self->follower.state =
        (drift){.phase = {.value_variance = pow(PHASE_ERROR, 2), .rate_variance = pow(RATE_ERROR, 2)},
                .slope = {.rate_variance = CLOCK_SLOPE_VARIANCE},
                .gain = 1};
}

/* The stock transmitter, like 802.11a, inverts the pilots of some symbols. */
static bool are_pilots_inverted(const declip_equalizer *self)
{
    const declip_plan *plan = self->follower.plan;
    declip_complex match = 0;
    for (size_t i = 0; i < plan->options.pilot_count; i++) {
        size_t k = plan_bin(plan, plan->options.pilot_carriers[i]);
        match += self->received[k] * conjf(self->smooth[k] * plan->options.pilot_symbols[i]);
    }
    return crealf(match * phasor(-self->follower.state.phase.value)) < 0;
}

static void recover_next(declip_equalizer *self, declip_complex *out, const declip_complex *bins,
                         declip_observation seen)
{
    memcpy(self->received, bins, self->follower.plan->bins * sizeof *bins);
    drift_advance(&self->follower.state, 1);
    seen.received = self->received;
    seen.channel = self->smooth;
    seen.pilot_symbols = are_pilots_inverted(self) ? self->inverted_pilots : NULL;
    tracker_recover(&self->follower, out, NULL, self->corrected, seen);
}

/* Decision-directed least squares on each bin, smoothed as the sounding was. Returns the new noise power. */
static float refit_channel(declip_equalizer *self, const declip_complex *symbols, size_t count,
                           size_t padding, float noise_power)
{
    const declip_plan *plan = self->follower.plan;
    const declip_complex *sent = self->follower.reference;
    const float *sounded = self->fit.sounded;
    size_t used = smaller(count, REFIT_SYMBOLS);
    double received = 0, tones = 0;
    memset(self->matched, 0, plan->bins * sizeof *self->matched);
    memset(self->energy, 0, plan->bins * sizeof *self->energy);
    start_tracking(self);
    for (size_t i = 0; i < used; i++) {
        declip_observation seen = {
            .noise_power = noise_power, .padding = i + 1 == count ? padding : 0, .is_trial = true};
        recover_next(self, self->trial, symbols + i * plan->bins, seen);
        for (size_t k = 0; k < plan->bins; k++) {
            self->matched[k] += self->corrected[k] * conjf(sent[k]);
            self->energy[k] += power_of(sent[k]);
            received += sounded[k] * power_of(self->corrected[k]);
            tones += sounded[k];
        }
    }
    if (!(received > 0 && received < 1e30))
        return noise_power;

    float prior = SOUNDING_WEIGHT * (float)plan->point_power;
    for (size_t k = 0; k < plan->bins; k++)
        self->trial[k] = sounded[k] * (self->matched[k] + prior * self->rough[k]) / (self->energy[k] + prior);
    channel_fit_project(&self->fit, self->smooth, self->trial, channel_fit_locate(&self->fit, self->trial));
    double residual = received;
    for (size_t k = 0; k < plan->bins; k++)
        residual += sounded[k] * (power_of(self->smooth[k]) * self->energy[k] -
                                  2 * crealf(self->matched[k] * conjf(self->smooth[k])));
    /* Were the amplifier's distortion counted as noise, nothing would seem left to learn. */
    return fminf((float)(fmax(residual, 1e-4 * received) / fmax(tones - (double)self->fit.span, 1)),
                 noise_power);
}

void declip_equalizer_execute(declip_equalizer *self, declip_complex *symbols, size_t count,
                              declip_complex *channel, size_t padding)
{
    const declip_plan *plan = self->follower.plan;
    float noise_power = smooth_channel(self, channel);
    for (int pass = 0; pass < REFITS && declip_estimator_learns(self->follower.estimator); pass++)
        noise_power = refit_channel(self, symbols, count, padding, noise_power);
    start_tracking(self);
    for (size_t i = 0; i < count; i++, symbols += plan->bins)
        recover_next(
            self, symbols, symbols,
            (declip_observation){.noise_power = noise_power, .padding = i + 1 == count ? padding : 0});
    const drift *state = &self->follower.state;
    turn_bins(plan, channel, self->smooth, state->gain, state->phase.value, state->slope.value);
}

bool declip_equalizer_curve(const declip_equalizer *self, declip_curve *curve)
{
    return declip_estimator_curve(self->follower.estimator, curve);
}
