/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/delay_doppler.h"

#include <string.h>

void delay_doppler_init(delay_doppler *self, arena *memory, size_t bins, size_t symbols)
{
    size_t shifts = 16;
    while (shifts < 2 * symbols)
        shifts *= 2;
    *self = (delay_doppler){.bins = bins,
                            .symbols = symbols,
                            .shifts = shifts,
                            .delay_plans = fft_of_size(memory, bins),
                            .doppler_plans = fft_of_size(memory, shifts),
                            .taps = ARENA_ARRAY(memory, declip_complex, (symbols * bins)),
                            .map = ARENA_ARRAY(memory, declip_complex, (bins * shifts)),
                            .column = ARENA_ARRAY(memory, declip_complex, shifts)};
}

void delay_doppler_set(delay_doppler *self, size_t symbol, const declip_complex *bins)
{
    fft_inverse(self->delay_plans, self->taps + symbol * self->bins, bins);
}

void delay_doppler_transform(delay_doppler *self, size_t delays)
{
    memset(self->column, 0, self->shifts * sizeof *self->column);
    for (size_t delay = 0; delay < delays; delay++) {
        for (size_t symbol = 0; symbol < self->symbols; symbol++)
            self->column[symbol] = self->taps[symbol * self->bins + delay];
        fft_forward(self->doppler_plans, self->map + delay * self->shifts, self->column);
    }
}

void delay_doppler_invert(delay_doppler *self)
{
    float scale = 1 / (float)(self->bins * self->shifts);
    for (size_t delay = 0; delay < self->bins; delay++) {
        fft_inverse(self->doppler_plans, self->column, self->map + delay * self->shifts);
        for (size_t symbol = 0; symbol < self->symbols; symbol++)
            self->taps[symbol * self->bins + delay] = self->column[symbol] * scale;
    }
}

void delay_doppler_get(const delay_doppler *self, size_t symbol, declip_complex *bins)
{
    fft_forward(self->delay_plans, bins, self->taps + symbol * self->bins);
}
