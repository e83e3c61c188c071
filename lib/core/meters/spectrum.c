/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/spectrum.h"

#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum { BINS = DECLIP_SPECTRUM_BINS };

void spectrum_init(spectrum *self, arena *memory)
{
    self->plans = fft_of_size(memory, BINS);
    self->window = ARENA_ARRAY(memory, float, BINS);
    self->powers = ARENA_ARRAY(memory, float, BINS);
    self->segment = ARENA_ARRAY(memory, declip_complex, BINS);
    self->bins = ARENA_ARRAY(memory, declip_complex, BINS);
    self->sums = ARENA_ARRAY(memory, double, COUNT_OF(self->is_used) * BINS);
    for (size_t i = 0; i < BINS && !memory->exhausted; i++)
        self->window[i] = (float)(pow(sin(M_PI * (double)i / BINS), 2) / BINS);
}

void spectrum_clear(spectrum *self)
{
    for (size_t row = 0; row < COUNT_OF(self->is_used); row++)
        if (self->is_used[row])
            memset(self->sums + row * BINS, 0, BINS * sizeof *self->sums);
    memset(self->is_used, 0, sizeof self->is_used);
}

void spectrum_add(spectrum *self, const declip_complex *samples, const float *levels, size_t views)
{
    volk_32fc_32f_multiply_32fc(self->segment, samples, self->window, BINS);
    fft_forward(self->plans, self->bins, self->segment);
    volk_32fc_magnitude_squared_32f(self->powers, self->bins, BINS);
    for (size_t view = 0; view < views; view++) {
        size_t row = view * LEVEL_CLASSES + class_of_level(levels[view]);
        self->is_used[row] = true;
        for (size_t i = 0; i < BINS; i++)
            self->sums[row * BINS + i] += self->powers[i];
    }
}

bool spectrum_shares(const spectrum *self, double *shares, gate_decision gate)
{
    double total = 0;
    memset(shares, 0, BINS * sizeof *shares);
    for (size_t class = gate.first_busy; class < LEVEL_CLASSES; class ++) {
        size_t row = gate.view * LEVEL_CLASSES + class;
        for (size_t i = 0; i < BINS && self->is_used[row]; i++) {
            shares[(i + BINS / 2) % BINS] += self->sums[row * BINS + i];
            total += self->sums[row * BINS + i];
        }
    }
    for (size_t i = 0; i < BINS && total > 0; i++)
        shares[i] /= total;
    return total > 0;
}
