/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/limiter/pulse.h"

#include "resampling/low_pass.h"
#include "support/numeric.h"

/* The error is itself 15 dB or more under the signal, so the pulse needs only a mild stop band. Its skirts
 * lie inside the band, and are SKIRT / reach wide. */
static const double KAISER_BETA = 3.5, SKIRT = 1.3;
static const double REACH_IN_CYCLES = 40; /* of a part's width, which gives 3% of it to each skirt */

/* A pulse must stay where the filter that doubles the rate is flat. */
static const double HIGHEST_FREQUENCY = 0.46;

void pulse_init(stream_pulse *self, arena *memory)
{
    self->shapes = ARENA_ARRAY(memory, float, (size_t)GRID_PHASES * 8 * MAX_PULSE_REACH);
    self->tail = ARENA_ARRAY(memory, float, MAX_PULSE_REACH + 1);
}

static declip_complex shape_at(const band_list *bands, double reach, double time)
{
    declip_complex sum = 0;
    for (size_t i = 0; i < bands->count; i++) {
        double low = clamp(bands->parts[i].low, -HIGHEST_FREQUENCY, HIGHEST_FREQUENCY - 1e-3);
        double high = clamp(bands->parts[i].high, low + 1e-5, HIGHEST_FREQUENCY);
        low_pass filter = {fmax(high - low - SKIRT / reach, (high - low) / 4) / 2, 2 * reach, KAISER_BETA};
        sum += (float)low_pass_at(filter, time) * phasor(M_PI * (low + high) * time);
    }
    return sum;
}

void pulse_design(stream_pulse *self, const band_list *bands)
{
    double wanted = REACH_IN_CYCLES * (double)bands->count / total_width(bands);
    size_t reach = self->reach = 8 * (size_t)clamp(ceil(wanted / 8), 6, MAX_PULSE_REACH / 8),
           points = 4 * reach;
    float scale = 1 / crealf(shape_at(bands, (double)reach, 0));
    for (size_t away = 0; away <= reach; away++)
        self->tail[away] = 0;
    for (size_t phase = 0; phase < GRID_PHASES; phase++)
        for (size_t i = 0; i < points; i++) {
            double time = ((double)i - (double)phase / GRID_PHASES) / 2 - (double)reach;
            declip_complex value = scale * shape_at(bands, (double)reach, time);
            self->shapes[2 * phase * points + i] = crealf(value);
            self->shapes[(2 * phase + 1) * points + i] = cimagf(value);
            size_t away = smaller((size_t)fabs(time), reach);
            self->tail[away] = fmaxf(self->tail[away], sqrtf(power_of(value)));
        }
    for (size_t away = reach; away > 0; away--)
        self->tail[away - 1] = fmaxf(self->tail[away - 1], self->tail[away]);
}
