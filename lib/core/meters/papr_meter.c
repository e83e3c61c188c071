/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/papr_meter.h>
#include <declip/transform.h>

#include "meters/gate.h"
#include "meters/interpolator.h"
#include "meters/spectrum.h"
#include "plan/plan_internal.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum {
    BLOCK = INTERPOLATOR_BLOCK,
    BLOCK_START = GATE_REACH - INTERPOLATOR_REACH, /* in the gate's window */
    CELLS = GATE_STEP / GATE_CELL,
    MAX_SYMBOL_LEN = 1 << 24,
};
_Static_assert(BLOCK == GATE_STEP + 2 * INTERPOLATOR_REACH, "both work on the same samples");

/* Larger powers could overflow on their way through a transform. */
static const float MAX_POWER = 1e30f;

typedef struct open_symbol {
    double level_sums[GATE_VIEWS];
    float peak;
    size_t filled;
    bool is_stale; /* it began before a reset */
} open_symbol;

struct declip_papr_meter {
    arena memory;
    declip_papr_options options;
    power_histogram histograms[GATE_VIEWS];
    size_t views; /* in use */
    uint64_t spoiled;

    declip_complex *waiting;
    size_t filled, capacity;
    float *powers;

    declip_transform *transform; /* for bins */
    declip_complex *samples;

    interpolator between; /* for time samples */
    spectrum density;
    dc_tracker offset;
    bool is_under_way; /* the window's first GATE_REACH samples belong to the stream */
    size_t stale;      /* the next so many samples came before a reset */
    open_symbol symbol;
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
    if (options->takes_bins && options->spectrum)
        return fail(error, "the spectrum and the ACLR need time samples, and not symbols of bins");
    int bins = options->spectrum_bins;
    if (bins && (bins < DECLIP_SPECTRUM_BINS || bins > DECLIP_MAX_SPECTRUM_BINS || (bins & (bins - 1))))
        return fail(error, "spectrum_bins is %d: it must be 0, or a power of two from %d to %d", bins,
                    DECLIP_SPECTRUM_BINS, DECLIP_MAX_SPECTRUM_BINS);
    return !options->takes_bins || check_fft_len(options->bin_count, error);
}

declip_papr_meter *declip_papr_meter_create(const declip_papr_options *options, declip_error *error)
{
    declip_papr_meter *self = check_options(options, error) ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    size_t factor = (size_t)options->oversampling;
    self->options = *options;
    self->capacity = options->takes_bins ? (size_t)options->bin_count : GATE_WINDOW;
    self->waiting = ARENA_ARRAY(&self->memory, declip_complex, self->capacity);
    self->powers = ARENA_ARRAY(&self->memory, float, self->capacity *factor);
    self->views = options->gate ? GATE_VIEWS : 1;
    for (size_t view = 0; view < self->views; view++)
        histogram_init(&self->histograms[view], &self->memory);
    if (options->spectrum)
        spectrum_init(&self->density, &self->memory,
                      larger((size_t)options->spectrum_bins, DECLIP_SPECTRUM_BINS), self->views);
    if (options->takes_bins) {
        self->samples = ARENA_ARRAY(&self->memory, declip_complex, self->capacity * factor);
        self->transform = arena_own(
            &self->memory, declip_transform_create(options->bin_count, options->oversampling, error));
    } else {
        interpolator_init(&self->between, &self->memory, factor);
        self->filled = GATE_REACH;
    }
    return object_checked(self, error);
}

void declip_papr_meter_destroy(declip_papr_meter *self)
{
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

    float mean = energy / (float)count, without_dc = 0;
    for (size_t bin = 0; bin < self->capacity; bin++)
        without_dc += bin == self->capacity / 2 ? 0 : power_of(self->waiting[bin]) / (float)self->capacity;
    stretch symbol = {
        .samples = self->capacity, .energy = mean * (float)self->capacity, .highest = self->powers[top]};
    if (self->options.gate) {
        declip_complex dc = self->waiting[self->capacity / 2] / sqrtf((float)self->capacity);
        symbol.sums = texture_of(self->samples, self->capacity, (size_t)self->options.oversampling, dc);
    }
    for (size_t view = 0; view < self->views; view++) {
        power_histogram *histogram = &self->histograms[view];
        float level = view == AS_IT_IS ? mean : without_dc + DC_RESIDUE * mean;
        histogram_add_stretch(histogram, (cell_level){level, level}, &symbol);
        if (self->options.symbol_len)
            histogram_add_peaks(histogram, level, self->powers + top, 1);
        else
            histogram_add_peaks(histogram, level, self->powers, count);
    }
    self->filled = 0;
}

static void add_to_symbols(declip_papr_meter *self, const cell_level *levels, const float *peaks,
                           size_t count)
{
    open_symbol *symbol = &self->symbol;
    size_t length = (size_t)self->options.symbol_len;
    while (count) {
        size_t taken = smaller(count, length - symbol->filled);
        for (size_t i = 0; i < taken; i++)
            symbol->peak = peaks[i] > symbol->peak ? peaks[i] : symbol->peak;
        for (size_t view = 0; view < self->views; view++)
            symbol->level_sums[view] += (double)levels[view].level * (double)taken;
        symbol->filled += taken;
        peaks += taken;
        count -= taken;
        if (symbol->filled < length)
            return;
        for (size_t view = 0; view < self->views && !symbol->is_stale; view++)
            histogram_add_peaks(&self->histograms[view], (float)(symbol->level_sums[view] / (double)length),
                                &symbol->peak, 1);
        *symbol = (open_symbol){0};
    }
}

/* `levels` has one for each view. Only the first `rows` of the powers are looked at. */
static void measure_cell(declip_papr_meter *self, const cell_level *levels, size_t start, size_t count,
                         size_t rows)
{
    const float *powers = self->powers + INTERPOLATOR_REACH + start;
    const declip_complex *samples = self->waiting + GATE_REACH + start;
    float peaks[GATE_CELL] = {0}, all[GATE_CELL * DECLIP_MAX_METER_OVERSAMPLING];
    for (size_t row = 0; row < rows; row++) {
        memcpy(all + row * count, powers + row * BLOCK, GATE_CELL * sizeof *all);
        for (size_t i = 0; i < GATE_CELL; i++)
            peaks[i] = powers[row * BLOCK + i] > peaks[i] ? powers[row * BLOCK + i] : peaks[i];
    }
    stretch cell = {.samples = count};
    for (size_t i = 0; i < count; i++) {
        cell.energy += powers[i];
        cell.highest = peaks[i] > cell.highest ? peaks[i] : cell.highest;
    }
    for (size_t view = 0; view < self->views; view++) {
        if (self->options.gate && view != WITH_SHORT_GAPS) /* which has the samples of the view before it */
            cell.sums = texture_of(samples, count, 1, view == AS_IT_IS ? 0 : self->offset.dc);
        histogram_add_stretch(&self->histograms[view], levels[view], &cell);
        if (!self->options.symbol_len)
            histogram_add_peaks(&self->histograms[view], levels[view].level, all, rows * count);
    }
    if (self->options.symbol_len)
        add_to_symbols(self, levels, peaks, count);
    if (self->options.spectrum)
        spectrum_add(&self->density, samples, count, levels);
}

/* Symbols keep their places. */
static void skip_cell(declip_papr_meter *self, size_t count)
{
    size_t length = (size_t)self->options.symbol_len,
           filled = length ? (self->symbol.filled + count) % length : 0;
    self->symbol = (open_symbol){.filled = filled, .is_stale = filled > 0};
    self->stale -= smaller(count, self->stale);
}

/* `count` is how many of the window's middle samples have come. */
static void judge_cells(declip_papr_meter *self, cell_level cells[GATE_VIEWS][CELLS], size_t count)
{
    float powers[WINDOW_CELLS];
    gate_powers(powers, self->waiting, 0);
    gate_levels(cells[AS_IT_IS], powers, LONG_GAP);
    if (!self->options.gate)
        return;
    dc_tracker_update(&self->offset, self->waiting + GATE_REACH, count);
    gate_powers(powers, self->waiting, self->offset.dc);
    gate_levels(cells[WITHOUT_DC], powers, LONG_GAP);
    gate_levels(cells[WITH_SHORT_GAPS], powers, SHORT_GAP);
}

/* At either end of the stream the filter would ring on the cut, so there the samples stand alone. */
static void measure_window(declip_papr_meter *self)
{
    size_t count = smaller(self->filled - GATE_REACH, GATE_STEP);
    memset(self->waiting + self->filled, 0, (GATE_WINDOW - self->filled) * sizeof *self->waiting);
    interpolator_powers(&self->between, self->powers, self->waiting + BLOCK_START);

    cell_level cells[GATE_VIEWS][CELLS] = {0};
    judge_cells(self, cells, count);
    for (size_t start = 0; start < count; start += GATE_CELL) {
        bool is_inside = (self->is_under_way || start >= INTERPOLATOR_REACH) &&
                         GATE_REACH + start + GATE_CELL + INTERPOLATOR_REACH <= self->filled;
        cell_level levels[GATE_VIEWS];
        for (size_t view = 0; view < GATE_VIEWS; view++)
            levels[view] = cells[view][start / GATE_CELL];
        if (self->stale)
            skip_cell(self, smaller(GATE_CELL, count - start));
        else
            measure_cell(self, levels, start, smaller(GATE_CELL, count - start),
                         is_inside ? self->between.factor : 1);
    }
    self->is_under_way = true;
    self->filled -= count;
    memmove(self->waiting, self->waiting + count, self->filled * sizeof *self->waiting);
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
            (self->transform ? measure_bins : measure_window)(self);
    }
}

void declip_papr_meter_flush(declip_papr_meter *self)
{
    if (self->transform) {
        self->filled = 0;
        return;
    }
    while (self->filled > GATE_REACH)
        measure_window(self);
    memset(self->waiting, 0, GATE_REACH * sizeof *self->waiting);
    self->is_under_way = false;
    self->stale = 0;
    self->offset = (dc_tracker){0};
    self->symbol = (open_symbol){0};
    spectrum_end_stream(&self->density);
}

void declip_papr_meter_reset(declip_papr_meter *self)
{
    for (size_t view = 0; view < self->views; view++)
        histogram_clear(&self->histograms[view]);
    spectrum_clear(&self->density);
    self->spoiled = 0;
    if (!self->transform && self->filled > GATE_REACH)
        self->stale = self->filled - GATE_REACH + INTERPOLATOR_REACH; /* the filter remembers them too */
}

const char *declip_gate_verdict_name(declip_gate_verdict verdict)
{
    static const char *const names[] = {"off", "steady", "bursts", "uneven", "unsure"};
    return (size_t)verdict < COUNT_OF(names) ? names[verdict] : "";
}

static const gate_decision NO_GATE = {DECLIP_GATE_OFF, AS_IT_IS, 0};

static gate_decision decide(const declip_papr_meter *self)
{
    return self->options.gate ? gate_decide(self->histograms) : NO_GATE;
}

static declip_papr_summary summarise(const declip_papr_meter *self, gate_decision gate)
{
    level_class idle = histogram_total(&self->histograms[gate.view], 0, gate.first_busy);
    level_class busy = histogram_total(&self->histograms[gate.view], gate.first_busy, LEVEL_CLASSES);
    level_class all = histogram_total(&self->histograms[gate.view], 0, LEVEL_CLASSES);
    return (declip_papr_summary){
        .mean_power = mean_power_of(busy),
        .peak_db = busy.energy > 0 ? to_db(busy.highest / mean_power_of(busy)) : NAN,
        .samples = busy.samples,
        .idle_samples = idle.samples,
        .spoiled_samples = self->spoiled,
        .peaks = busy.peaks,
        .gate = gate.verdict,
        .idle_power = mean_power_of(idle),
        .ungated_peak_db = all.energy > 0 ? to_db(all.highest / mean_power_of(all)) : NAN,
    };
}

declip_papr_summary declip_papr_meter_summary(const declip_papr_meter *self)
{
    return summarise(self, decide(self));
}

static double share_above(const declip_papr_meter *self, gate_decision gate,
                          const declip_papr_summary *summary, double level_db)
{
    if (!summary->peaks || !(level_db < summary->peak_db))
        return 0;
    double power = summary->mean_power * from_db(level_db);
    return (double)histogram_count_above(&self->histograms[gate.view], gate.first_busy, power) /
           (double)summary->peaks;
}

void declip_papr_meter_ccdf(const declip_papr_meter *self, double *shares, const double *levels_db, size_t n)
{
    gate_decision gate = decide(self);
    declip_papr_summary summary = summarise(self, gate);
    for (size_t i = 0; i < n; i++)
        shares[i] = share_above(self, gate, &summary, levels_db[i]);
}

static double level_at(const declip_papr_meter *self, gate_decision gate, double share)
{
    declip_papr_summary summary = summarise(self, gate);
    if (!summary.peaks || !summary.mean_power)
        return NAN;
    double low = -30, high = summary.peak_db;
    while (high - low > 1e-3) {
        double middle = (low + high) / 2;
        if (share_above(self, gate, &summary, middle) > share)
            low = middle;
        else
            high = middle;
    }
    /* That is the lower edge of a bin. Its middle is the fairer answer. */
    return fmin(high + 0.012, summary.peak_db);
}

double declip_papr_meter_level(const declip_papr_meter *self, double share)
{
    return level_at(self, decide(self), share);
}

double declip_papr_meter_ungated_level(const declip_papr_meter *self, double share)
{
    return level_at(self, NO_GATE, share);
}

bool declip_papr_meter_spectrum(const declip_papr_meter *self, double *shares)
{
    return spectrum_shares(&self->density, shares, DECLIP_SPECTRUM_BINS, decide(self));
}

bool declip_papr_meter_fine_spectrum(const declip_papr_meter *self, double *shares)
{
    return spectrum_shares(&self->density, shares, larger(self->density.size, DECLIP_SPECTRUM_BINS),
                           decide(self));
}
