/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/gate_levels.h"

#include "support/numeric.h"

enum {
    REACH = GATE_REACH / GATE_CELL,
    SMOOTHING = 4, /* cells: enough to hold white noise to about 1 dB */
};

enum { DC_RUN = 120 }; /* samples: a whole one lies in any long gap */
static const double DC_MEMORY = 1 - 1.0 / 256;

/* Each run's mean is weighted by the inverse of its variance. */
static void track_run(dc_tracker *self, const declip_complex *samples, size_t n)
{
    double complex sum = 0;
    double energy = 0;
    for (size_t i = 0; i < n; i++) {
        sum += samples[i];
        energy += power_of(samples[i]);
    }
    if (energy == 0)
        return;
    declip_complex mean = (declip_complex)(sum / (double)n);
    double weight = 1 / fmax(energy / (double)n - power_of(mean), DC_RESIDUE * energy / (double)n);
    self->weight = DC_MEMORY * self->weight + weight;
    self->dc += (float)(weight / self->weight) * (mean - self->dc);
}

void dc_tracker_update(dc_tracker *self, const declip_complex *samples, size_t n)
{
    for (size_t start = 0; start + DC_RUN <= n; start += DC_RUN)
        track_run(self, samples + start, DC_RUN);
}

/* Each value becomes the largest of the `width` from it on, by doubling the span. Returns how many are left.
 */
static size_t running_maximum(float *values, size_t count, size_t width)
{
    for (size_t span = 1; span < width;) {
        size_t step = smaller(span, width - span);
        count -= step;
        for (size_t i = 0; i < count; i++)
            values[i] = values[i + step] > values[i] ? values[i + step] : values[i];
        span += step;
    }
    return count;
}

static float cell_power(const declip_complex *samples, declip_complex dc)
{
    float energy = 0;
    bool is_silent = true; /* zeros stand for samples that never came, and carry no DC offset */
    for (size_t i = 0; i < GATE_CELL; i++) {
        energy += power_of(samples[i] - dc);
        is_silent &= samples[i] == 0;
    }
    return is_silent ? 0 : energy / GATE_CELL + DC_RESIDUE * power_of(dc);
}

void gate_powers(float powers[WINDOW_CELLS], const declip_complex *window, declip_complex dc)
{
    for (size_t i = 0; i < WINDOW_CELLS; i++)
        powers[i] = cell_power(window + i * GATE_CELL, dc);
}

void gate_levels(cell_level *cells, const float powers[WINDOW_CELLS], size_t least_gap)
{
    float levels[WINDOW_CELLS] = {0};
    size_t count = WINDOW_CELLS - SMOOTHING + 1, run = least_gap / GATE_CELL;
    for (size_t shift = 0; shift < SMOOTHING; shift++)
        for (size_t i = 0; i < count; i++)
            levels[i] += powers[i + shift] / SMOOTHING;

    /* The highest level in each run of cells, and then the least of the runs that hold a cell. */
    count = running_maximum(levels, count, run - SMOOTHING + 1);
    for (size_t i = 0; i < count; i++)
        levels[i] = -levels[i];
    running_maximum(levels, count, run);
    for (size_t i = 0; i < GATE_STEP / GATE_CELL; i++)
        cells[i] = (cell_level){-levels[REACH + i + 1 - run], powers[REACH + i]};
}
