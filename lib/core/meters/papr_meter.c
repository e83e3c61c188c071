/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/papr_meter.h>
#include <declip/transform.h>

#include "meters/interpolator.h"
#include "meters/power_histogram.h"
#include "plan/plan_internal.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum {
    BLOCK = INTERPOLATOR_BLOCK,
    REACH = INTERPOLATOR_REACH,
    STRETCH = 32, /* samples that the gate passes or stops together */
    MAX_SYMBOL_LEN = 1 << 24,
};

/* Larger powers could overflow on their way through a transform. */
static const float MAX_POWER = 1e30f;

struct declip_papr_meter {
    arena memory;
    declip_papr_options options;
    power_histogram histogram;
    uint64_t spoiled;

    declip_complex *waiting;
    size_t filled, capacity;
    float *powers;

    declip_transform *transform; /* for bins */
    declip_complex *samples;

    interpolator between; /* for time samples */
    bool is_under_way;    /* the block's first REACH samples belong to the stream */
    double symbol_energy;
    float symbol_peak;
    size_t symbol_filled;
};

static bool check_options(const declip_papr_options *options, declip_error *error)
{
    if (options->oversampling < 1 || options->oversampling > DECLIP_MAX_METER_OVERSAMPLING)
        return fail(error, "oversampling is %d: it must be from 1 to %d", options->oversampling,
                    DECLIP_MAX_METER_OVERSAMPLING);
    if (options->symbol_len < 0 || options->symbol_len > MAX_SYMBOL_LEN)
        return fail(error, "symbol_len is %d: it must be from 0 to %d", options->symbol_len, MAX_SYMBOL_LEN);
    if (options->takes_bins && options->symbol_len && options->symbol_len != options->bin_count)
        return fail(error, "symbol_len is %d: for symbols of %d bins it must be that or 0",
                    options->symbol_len, options->bin_count);
    return !options->takes_bins || check_fft_len(options->bin_count, error);
}

declip_papr_meter *declip_papr_meter_create(const declip_papr_options *options, declip_error *error)
{
    declip_papr_meter *self = check_options(options, error) ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    size_t factor = (size_t)options->oversampling;
    self->options = *options;
    self->capacity = options->takes_bins ? (size_t)options->bin_count : BLOCK;
    self->waiting = ARENA_ARRAY(&self->memory, declip_complex, self->capacity);
    self->powers = ARENA_ARRAY(&self->memory, float, self->capacity *factor);
    histogram_init(&self->histogram, &self->memory, options->gate);
    if (options->takes_bins) {
        self->samples = ARENA_ARRAY(&self->memory, declip_complex, self->capacity * factor);
        self->transform = declip_transform_create(options->bin_count, options->oversampling, error);
        self->memory.exhausted |= !self->transform;
    } else {
        interpolator_init(&self->between, &self->memory, factor);
        self->filled = REACH;
    }
    if (arena_check(&self->memory, error))
        return self;
    declip_papr_meter_destroy(self);
    return NULL;
}

void declip_papr_meter_destroy(declip_papr_meter *self)
{
    if (self)
        declip_transform_destroy(self->transform);
    object_destroy(self);
}

static void measure_bins(declip_papr_meter *self)
{
    unsigned count = (unsigned)self->capacity * (unsigned)self->options.oversampling, top;
    float energy;
    declip_transform_to_time(self->transform, self->samples, self->waiting);
    volk_32fc_magnitude_squared_32f(self->powers, self->samples, count);
    volk_32f_accumulator_s32f(&energy, self->powers, count);
    volk_32f_index_max_32u(&top, self->powers, count);

    float mean = energy / (float)count;
    histogram_add_stretch(&self->histogram, mean, self->capacity, self->powers[top]);
    if (self->options.symbol_len)
        histogram_add_peaks(&self->histogram, mean, self->powers + top, 1);
    else
        histogram_add_peaks(&self->histogram, mean, self->powers, count);
    self->filled = 0;
}

static void add_to_symbol(declip_papr_meter *self, float power, float peak)
{
    self->symbol_energy += power;
    self->symbol_peak = peak > self->symbol_peak ? peak : self->symbol_peak;
    if (++self->symbol_filled == (size_t)self->options.symbol_len) {
        float mean = (float)(self->symbol_energy / self->options.symbol_len);
        histogram_add_peaks(&self->histogram, mean, &self->symbol_peak, 1);
        self->symbol_energy = self->symbol_peak = 0;
        self->symbol_filled = 0;
    }
}

/* Only the first `rows` of the powers are looked at. */
static void measure_stretch(declip_papr_meter *self, size_t start, size_t count, size_t rows)
{
    const float *powers = self->powers + start;
    float peaks[STRETCH] = {0}, energy = 0, highest = 0;
    for (size_t row = 0; row < rows; row++)
        for (size_t i = 0; i < STRETCH; i++)
            peaks[i] = powers[row * BLOCK + i] > peaks[i] ? powers[row * BLOCK + i] : peaks[i];
    for (size_t i = 0; i < count; i++) {
        energy += powers[i];
        highest = peaks[i] > highest ? peaks[i] : highest;
        if (self->options.symbol_len)
            add_to_symbol(self, powers[i], peaks[i]);
    }
    histogram_add_stretch(&self->histogram, energy / (float)count, count, highest);
    for (size_t row = 0; row < rows && !self->options.symbol_len; row++)
        histogram_add_peaks(&self->histogram, energy / (float)count, powers + row * BLOCK, count);
}

/* At either end of the stream the filter would ring on the cut, so there the samples stand alone. */
static void measure_block(declip_papr_meter *self)
{
    size_t end = smaller(self->filled, BLOCK - REACH);
    memset(self->waiting + self->filled, 0, (BLOCK - self->filled) * sizeof *self->waiting);
    interpolator_powers(&self->between, self->powers, self->waiting);
    for (size_t start = REACH; start < end; start += STRETCH) {
        bool is_inside = self->is_under_way && start + STRETCH + REACH <= self->filled;
        measure_stretch(self, start, smaller(STRETCH, end - start), is_inside ? self->between.factor : 1);
        self->is_under_way = true;
    }
    self->filled -= end - REACH;
    memmove(self->waiting, self->waiting + end - REACH, self->filled * sizeof *self->waiting);
}

void declip_papr_meter_push(declip_papr_meter *self, const declip_complex *values, size_t n)
{
    while (n) {
        size_t count = smaller(n, self->capacity - self->filled), spoiled = 0;
        declip_complex *room = self->waiting + self->filled;
        for (size_t i = 0; i < count; i++) {
            bool is_usable = power_of(values[i]) < MAX_POWER;
            room[i] = is_usable ? values[i] : 0;
            spoiled += !is_usable;
        }
        self->spoiled += spoiled;
        self->filled += count;
        values += count;
        n -= count;
        if (self->filled == self->capacity)
            (self->transform ? measure_bins : measure_block)(self);
    }
}

void declip_papr_meter_flush(declip_papr_meter *self)
{
    if (self->transform) {
        self->filled = 0;
        return;
    }
    while (self->filled > REACH)
        measure_block(self);
    memset(self->waiting, 0, REACH * sizeof *self->waiting);
    self->is_under_way = false;
    self->symbol_energy = self->symbol_peak = 0;
    self->symbol_filled = 0;
}

void declip_papr_meter_reset(declip_papr_meter *self)
{
    histogram_clear(&self->histogram);
    self->spoiled = 0;
}

declip_papr_summary declip_papr_meter_summary(const declip_papr_meter *self)
{
    declip_papr_summary summary = histogram_summary(&self->histogram);
    summary.spoiled_samples = self->spoiled;
    return summary;
}

static double share_above(const declip_papr_meter *self, const declip_papr_summary *summary, double level_db)
{
    if (!summary->peaks || !(level_db < summary->peak_db))
        return 0;
    return (double)histogram_count_above(&self->histogram, summary->mean_power * from_db(level_db)) /
           (double)summary->peaks;
}

void declip_papr_meter_ccdf(const declip_papr_meter *self, double *shares, const double *levels_db, size_t n)
{
    declip_papr_summary summary = histogram_summary(&self->histogram);
    for (size_t i = 0; i < n; i++)
        shares[i] = share_above(self, &summary, levels_db[i]);
}

double declip_papr_meter_level(const declip_papr_meter *self, double share)
{
    declip_papr_summary summary = histogram_summary(&self->histogram);
    if (!summary.peaks || !summary.mean_power)
        return NAN;
    double low = -30, high = summary.peak_db;
    while (high - low > 1e-3) {
        double middle = (low + high) / 2;
        *(share_above(self, &summary, middle) > share ? &low : &high) = middle;
    }
    /* That is the lower edge of a bin. Its middle is the fairer answer. */
    return fmin(high + 0.012, summary.peak_db);
}
