/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/simulation.h>

#include "simulation/pattern.h"
#include "support/error.h"

#include <string.h>

void declip_pattern_labels(const declip_plan *plan, uint16_t *labels, uint64_t seed, uint64_t index)
{
    random_stream pattern = pattern_start(seed, index);
    for (size_t i = 0; i < plan->options.data_count; i++)
        labels[i] = pattern_next(plan, &pattern);
}

void declip_pattern_bins(const declip_plan *plan, declip_complex *bins, uint64_t seed, uint64_t index)
{
    random_stream pattern = pattern_start(seed, index);
    place_pilots(plan, bins);
    for (size_t i = 0; i < plan->options.data_count; i++)
        bins[plan_data_bin(plan, i)] = plan->options.points[pattern_next(plan, &pattern)];
}

struct declip_fading {
    arena memory;
    size_t bins, taps;
    uint64_t seed;
    const fft *plans;
    declip_complex *impulse, *response;
};

declip_fading *declip_fading_create(int fft_len, int taps, uint64_t seed, declip_error *error)
{
    if (!check_fft_len(fft_len, error))
        return NULL;
    if (taps < 0 || taps > fft_len)
        return fail_null(error, "taps is %d: it must be from 0 to fft_len, which is %d", taps, fft_len);
    declip_fading *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->bins = (size_t)fft_len;
    self->taps = (size_t)taps;
    self->seed = seed;
    self->plans = fft_of_size(&self->memory, self->bins);
    self->impulse = ARENA_ARRAY(&self->memory, declip_complex, self->bins);
    self->response = ARENA_ARRAY(&self->memory, declip_complex, self->bins);
    return object_checked(self, error);
}

void declip_fading_destroy(declip_fading *self)
{
    object_destroy(self);
}

void declip_fading_draw(declip_fading *self, declip_complex *channel, uint64_t index)
{
    random_stream random = random_start(RANDOM_FADING, self->seed, index);
    self->impulse[0] = 1;
    /* The taps are circular, so the response needs no shift to be in the plan's order. */
    for (size_t tap = 0; tap < self->taps; tap++)
        self->impulse[tap] = random_normal(&random) / sqrtf((float)self->taps);
    fft_forward(self->plans, self->response, self->impulse);
    memcpy(channel, self->response, self->bins * sizeof *channel);
}

void declip_fading_apply(const declip_fading *self, declip_complex *received, const declip_complex *bins,
                         const declip_complex *channel, float noise_power, uint64_t index)
{
    random_stream random = random_start(RANDOM_NOISE, self->seed, index);
    float noise = sqrtf(noise_power);
    for (size_t k = 0; k < self->bins; k++)
        received[k] = channel[k] * bins[k] + noise * random_normal(&random);
}
