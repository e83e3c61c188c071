/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "radio/peak_limiter.h"

#include "support/numeric.h"

#include <string.h>

enum { OVERSAMPLING = 8, ATTEMPTS = 4 };

void peak_limiter_init(peak_limiter *self, arena *memory, const declip_plan *plan)
{
    size_t grid = OVERSAMPLING * plan->bins;
    *self = (peak_limiter){plan,
                           grid,
                           fft_of_size(memory, grid),
                           ARENA_ARRAY(memory, declip_complex, grid),
                           ARENA_ARRAY(memory, declip_complex, grid),
                           ARENA_ARRAY(memory, declip_complex, grid)};
}

static float find_peak(peak_limiter *self, const declip_complex *bins)
{
    memcpy(self->padded, bins, self->plan->bins * sizeof *bins);
    fft_inverse(self->plans, self->samples, self->padded);
    return self->plan->kernels->measure_peaks(self->samples, 0, self->grid).peak /
           sqrtf((float)self->plan->bins);
}

/* The filter keeps only part of a narrow clip, so what it keeps is enlarged until it does the clip's work. */
static void shave_samples(peak_limiter *self, declip_complex *bins, float level)
{
    const declip_plan *plan = self->plan;
    plan->kernels->suppress_peaks(self->clips, self->samples, level * sqrtf((float)plan->bins), self->grid);
    fft_forward(self->plans, self->samples, self->clips);
    double whole = 0, kept = 0;
    for (size_t n = 0; n < self->grid; n++)
        whole += power_of(self->clips[n]);
    for (size_t k = 0; k < plan->bins; k++)
        kept += (double)plan->is_data[k] * power_of(self->samples[k]);
    if (kept > 0)
        plan->kernels->add_weighted(bins, bins, self->samples, plan->is_data, (float)(whole / kept),
                                    plan->bins);
}

void peak_limiter_shave(peak_limiter *self, declip_complex *bins, float level)
{
    find_peak(self, bins);
    shave_samples(self, bins, level);
}

void peak_limiter_enforce(peak_limiter *self, declip_complex *bins, float limit)
{
    float peak = find_peak(self, bins);
    for (int attempt = 0; attempt < ATTEMPTS && peak > limit; attempt++) {
        shave_samples(self, bins, 0.98f * limit);
        peak = find_peak(self, bins);
    }
    for (size_t k = 0; peak > limit && k < self->plan->bins; k++)
        bins[k] *= limit / peak;
}
