/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/interpolator.h"

#include "resampling/low_pass.h"
#include "support/numeric.h"

#include <volk/volk.h>

enum { BLOCK = INTERPOLATOR_BLOCK, REACH = INTERPOLATOR_REACH };

/* Flat to 0.02 dB over 94% of the band. */
static const low_pass FILTER = {0.5, 2 * REACH, 6};

void interpolator_init(interpolator *self, arena *memory, size_t factor)
{
    self->factor = factor;
    self->plans = fft_of_size(memory, BLOCK);
    self->filters = ARENA_ARRAY(memory, declip_complex, factor * BLOCK);
    self->spectrum = ARENA_ARRAY(memory, declip_complex, BLOCK);
    self->product = ARENA_ARRAY(memory, declip_complex, BLOCK);
    self->shifted = ARENA_ARRAY(memory, declip_complex, BLOCK);
    for (size_t phase = 1; phase < factor && !memory->exhausted; phase++) {
        for (int n = -REACH; n < REACH; n++)
            self->shifted[(n + BLOCK) % BLOCK] =
                (float)low_pass_at(FILTER, n + (double)phase / (double)factor) / BLOCK;
        fft_forward(self->plans, self->filters + phase * BLOCK, self->shifted);
    }
}

void interpolator_powers(interpolator *self, float *powers, const declip_complex *block)
{
    volk_32fc_magnitude_squared_32f(powers, block, BLOCK);
    if (self->factor > 1)
        fft_forward(self->plans, self->spectrum, block);
    for (size_t phase = 1; phase < self->factor; phase++) {
        volk_32fc_x2_multiply_32fc(self->product, self->spectrum, self->filters + phase * BLOCK, BLOCK);
        fft_inverse(self->plans, self->shifted, self->product);
        volk_32fc_magnitude_squared_32f(powers + phase * BLOCK, self->shifted, BLOCK);
    }
}
