/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/gate_levels.h"

#include "support/numeric.h"

enum {
    REACH = GATE_REACH / GATE_CELL,
    SMOOTHING = 4, /* cells: enough to hold white noise to about 1 dB */
};

enum { DC_RUN = 120 }; /* samples: a whole one lies in any long gap */
static const double DC_MEMORY = 1 - 1.0 / 256;

/* Whether the samples jump about their mean as noise does: evenly, and not just at a pulse's two edges. */
static bool is_noisy(const declip_complex *samples, size_t n, declip_complex mean, double variance)
{
    float steps = 0, largest_step = 0, farthest = power_of(samples[0] - mean);
    for (size_t i = 1; i < n; i++) {
        float step = power_of(samples[i] - samples[i - 1]), distance = power_of(samples[i] - mean);
        steps += step;
        largest_step = step > largest_step ? step : largest_step;
        farthest = distance > farthest ? distance : farthest;
    }
    return steps - 2 * largest_step > 0.02 * variance * (double)n && farthest < 12 * variance;
}

/* Only a run with noise in it tells the offset: the mean of a smooth one is part of the waveform. Each run's
 * mean is weighted by the inverse of its variance. */
static void track_run(dc_tracker *self, const declip_complex *samples, size_t n)
{
    double complex sum = 0;
    double energy = 0;
    for (size_t i = 0; i < n; i++) {
        sum += samples[i];
        energy += power_of(samples[i]);
    }
    declip_complex mean = (declip_complex)(sum / (double)n);
    double variance = energy / (double)n - power_of(mean);
    if (!is_noisy(samples, n, mean, fmax(variance, 1e-3 * DC_RESIDUE * energy / (double)n)))
        return;
    double weight = 1 / fmax(variance, DC_RESIDUE * energy / (double)n);
    self->weight = DC_MEMORY * self->weight + weight;
    self->dc += (float)(weight / self->weight) * (mean - self->dc);
}

void dc_tracker_update(dc_tracker *self, const declip_complex *samples, size_t n)
{
    for (size_t start = 0; start + DC_RUN <= n; start += DC_RUN)
        track_run(self, samples + start, DC_RUN);
}

texture texture_of(const declip_complex *samples, size_t count, size_t stride, declip_complex dc)
{
    texture sums = {.pairs = (double)count - 1};
    declip_complex first = samples[0] - dc, before = 0;
    for (size_t i = 0; i < count; i++) {
        declip_complex value = samples[i * stride] - dc;
        double whole = power_of(samples[i * stride]), power = power_of(value);
        sums.whole_squares += whole * whole;
        sums.values += value;
        sums.energy += power;
        sums.squares += power * power;
        sums.lag += value * conjf(before);
        before = value;
    }
    sums.earlier = sums.values - before;
    sums.later = sums.values - first;
    sums.lag_energy = sums.energy - ((double)power_of(first) + power_of(before)) / 2;
    return sums;
}

void texture_add(texture *sum, const texture *part)
{
    sum->whole_squares += part->whole_squares;
    sum->values += part->values;
    sum->energy += part->energy;
    sum->squares += part->squares;
    sum->pairs += part->pairs;
    sum->earlier += part->earlier;
    sum->later += part->later;
    sum->lag += part->lag;
    sum->lag_energy += part->lag_energy;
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
