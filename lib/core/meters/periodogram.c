/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/periodogram.h"

#include <math.h>
#include <volk/volk.h>

void periodogram_init(periodogram *self, arena *memory, size_t size)
{
    self->size = size;
    self->plans = fft_of_size(memory, size);
    ARENA_ARRAYS(memory, float, size, &self->window, &self->powers);
    ARENA_ARRAYS(memory, declip_complex, size, &self->segment, &self->bins);
    for (size_t i = 0; i < size && !memory->exhausted; i++) {
        double angle = 2 * M_PI * (double)i / (double)size;
        double weight =
            0.355768 - 0.487396 * cos(angle) + 0.144232 * cos(2 * angle) - 0.012604 * cos(3 * angle);
        self->window[i] = (float)(weight / (double)size);
    }
}

const float *periodogram_of(periodogram *self, const declip_complex *samples)
{
    volk_32fc_32f_multiply_32fc(self->segment, samples, self->window, (unsigned)self->size);
    fft_forward(self->plans, self->bins, self->segment);
    volk_32fc_magnitude_squared_32f(self->powers, self->bins, (unsigned)self->size);
    return self->powers;
}
