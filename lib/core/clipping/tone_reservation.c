/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Douglas-Rachford splitting between "the peak is low" and "only the reserved tones change". Every second
 * half-step is a valid symbol, so the best one seen is kept. */
#include <declip/tone_reservation.h>

#include "plan/plan_internal.h"
#include "support/error.h"
#include "support/numeric.h"

#include <float.h>
#include <string.h>

enum { DEFAULT_ITERATIONS = 150, MAX_ITERATIONS = 1000000 };

/* The amplitude that each step shaves off the peaks, for each sample, over the signal's root mean square. */
static const float SHAVE = 0.06f;

struct declip_tone_reserver {
    arena memory;
    const declip_plan *plan;
    int iterations;
    declip_complex *given, *best, *bins, *state, *clips, *samples;
};

declip_tone_reserver *declip_tone_reserver_create(const declip_plan *plan, int max_iterations,
                                                  declip_error *error)
{
    if (!plan->options.reserved_count)
        return fail_null(error, "tone reservation needs reserved carriers, and the plan has none");
    if (max_iterations < 0 || max_iterations > MAX_ITERATIONS)
        return fail_null(error, "max_iterations is %d: it must be from 0 to %d", max_iterations,
                         MAX_ITERATIONS);
    declip_tone_reserver *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->plan = arena_share(&self->memory, plan);
    self->iterations = max_iterations ? max_iterations : DEFAULT_ITERATIONS;
    ARENA_ARRAYS(&self->memory, declip_complex, plan->grid, &self->given, &self->best, &self->bins,
                 &self->state, &self->clips, &self->samples);
    return object_checked(self, error);
}

void declip_tone_reserver_destroy(declip_tone_reserver *self)
{
    object_destroy(self);
}

/* The level above which the state's magnitudes sum to `shave`, by Newton's method from the last one. */
static float find_level(const declip_tone_reserver *self, float level, float shave)
{
    for (int step = 0; step < 20; step++) {
        peak_excess over = self->plan->kernels->measure_peaks(self->state, level, self->plan->grid);
        if (fabsf(over.sum - shave) <= 1e-3f * shave || (level == 0 && over.sum < shave))
            break;
        level = fmaxf(over.count ? level + (over.sum - shave) / over.count : over.peak - shave, 0);
    }
    return level;
}

void declip_tone_reserver_execute(declip_tone_reserver *self, declip_complex *lowered,
                                  const declip_complex *bins)
{
    const declip_plan *plan = self->plan;
    const kernel_set *kernels = plan->kernels;
    size_t grid = plan->grid, size = plan->bins * sizeof *bins;
    float energy = 0;
    for (size_t k = 0; k < plan->bins; k++) {
        self->given[k] = plan->is_reserved[k] ? 0 : bins[k];
        energy += power_of(self->given[k]);
    }
    if (!(energy > 0 && energy < FLT_MAX / (float)grid)) {
        memset(lowered, 0, size);
        return;
    }
    memcpy(self->best, self->given, size);
    fft_inverse(plan->grid_fft, self->state, self->given);
    float lowest = kernels->measure_peaks(self->state, 0, grid).peak, level = lowest;

    for (int iteration = 0; iteration < self->iterations; iteration++) {
        level = find_level(self, level, SHAVE * sqrtf(energy) * (float)grid);
        kernels->suppress_peaks(self->clips, self->state, level, grid);
        for (size_t n = 0; n < grid; n++)
            self->state[n] += 2 * self->clips[n];
        fft_forward(plan->grid_fft, self->samples, self->state);
        kernels->add_weighted(self->bins, self->given, self->samples, plan->is_reserved, 1 / (float)grid,
                              plan->bins);
        fft_inverse(plan->grid_fft, self->samples, self->bins);

        float peak = kernels->measure_peaks(self->samples, 0, grid).peak;
        if (peak < lowest) {
            lowest = peak;
            memcpy(self->best, self->bins, size);
        }
        for (size_t n = 0; n < grid; n++)
            self->state[n] = self->samples[n] - self->clips[n];
    }
    memcpy(lowered, self->best, size);
}
