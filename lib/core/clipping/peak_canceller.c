/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each pass finds the envelope's local maxima, and subtracts a band-limited pulse from each that is too high.
 * The pulses overlap, so their sizes are solved for together. They also shift the maxima a little, which the
 * next pass mends, and what is left after the last is removed by scaling the symbol.
 *
 * Maxima lie between samples. They are read, and the pulses written, by gridding as in the non-uniform FFT:
 * a short window interpolates, and the bins are divided by that window's spectrum. */
#include "clipping/peak_canceller.h"

#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum { MARGIN = 16 /* values before and after an array, for filters that wrap around the symbol */ };
enum { MAX_PASSES = 12, SWEEPS = 3 };

/* Scaling away this much overshoot costs less than 0.05 dB against a further pass. Most symbols need one. */
static const float TOLERANCE = 1.012f;

/* With four powers for each bin, the highest is at least cos(pi / 8) of the true peak (Bernstein). */
static const float SEARCH_FLOOR = 0.92f;

/* A peak below this share of the limit is seldom raised to it by its neighbours' pulses. */
static const float NEAR = 0.97f;

/* Covers the error in a maximum's place, and so in its height. */
static const float SAFETY = 0.999f;

/* The "exponential of a semicircle", `time` samples from its centre. */
static double window_at(double time)
{
    double x = 2 * time / PEAK_TAPS;
    return fabs(x) < 1 ? exp(2.3 * PEAK_TAPS * (sqrt(1 - x * x) - 1)) : 0;
}

static double window_spectrum(double radians)
{
    double sum = 0.5;
    for (int half = 1; half < PEAK_TAPS; half++)
        sum += window_at(half / 2.0) * cos(radians * half / 2);
    return sum;
}

static const float *taps_for(const peak_canceller *self, size_t place)
{
    return self->search.taps + place % PEAK_PHASES * 2 * PEAK_TAPS;
}

/* A place counts from one sample before the symbol, so that it is never negative. */
static ptrdiff_t first_sample_for(size_t place)
{
    return (ptrdiff_t)(place / PEAK_PHASES) - PEAK_TAPS / 2;
}

static void transform_to_samples(peak_canceller *self, const declip_complex *bins, const float *weights)
{
    unsigned half = (unsigned)self->plan->bins / 2;
    volk_32fc_32f_multiply_32fc(self->padded + self->grid - half, bins, weights, half);
    volk_32fc_32f_multiply_32fc(self->padded, bins + half, weights + half, half);
    fft_inverse(self->plans, self->samples, self->padded);
    memcpy(self->samples - PEAK_TAPS, self->samples + self->grid - PEAK_TAPS, PEAK_TAPS * sizeof *bins);
    memcpy(self->samples + self->grid, self->samples, PEAK_TAPS * sizeof *bins);
}

static void tabulate(peak_canceller *self, float *taps, declip_complex *shape)
{
    const declip_plan *plan = self->plan;
    for (int phase = 0; phase < PEAK_PHASES; phase++)
        for (int tap = 0; tap < PEAK_TAPS; tap++, taps += 2)
            taps[0] = taps[1] = (float)window_at(tap + 1 - PEAK_TAPS / 2.0 - (double)phase / PEAK_PHASES);

    double occupied = 0, root = sqrt((double)plan->bins);
    for (size_t k = 0; k < plan->bins; k++)
        occupied += plan->roles[k] != DECLIP_GUARD;
    for (size_t k = 0; k < plan->bins; k++) {
        double inverse = 1 / window_spectrum(M_PI * ((double)k / (double)plan->bins - 0.5));
        double unit_pulse = plan->roles[k] != DECLIP_GUARD ? root / occupied : 0;
        self->to_samples[k] = (float)(inverse / root);
        self->to_bins[k] = (float)(inverse * unit_pulse);
        self->change[k] = (float)unit_pulse;
    }

    transform_to_samples(self, self->change, self->to_samples);
    for (size_t lag = 0; lag < self->pulse.length; lag++) {
        size_t place = lag * PULSE_STEP + PEAK_PHASES;
        for (int tap = 0; tap < PEAK_TAPS; tap++)
            shape[lag] += taps_for(self, place)[2 * tap] * self->samples[first_sample_for(place) + tap];
    }
    self->pulse.energy = (float)((double)plan->bins / occupied);
}

static void *take_with_margins(arena *memory, size_t count, size_t size)
{
    char *array = arena_take(memory, count + 2 * MARGIN, size);
    return array ? array + MARGIN * size : NULL;
}

void peak_canceller_init(peak_canceller *self, arena *memory, const declip_plan *plan)
{
    size_t grid = 2 * plan->bins, stride = grid + 4 * MARGIN, lags = plan->bins * PEAK_PHASES / PULSE_STEP;
    float *taps = ARENA_ARRAY(memory, float, 2 * PEAK_PHASES * PEAK_TAPS);
    declip_complex *shape = ARENA_ARRAY(memory, declip_complex, lags);
    declip_complex *samples = take_with_margins(memory, grid, sizeof *samples);
    *self = (peak_canceller){
        .plan = plan,
        .grid = grid,
        .plans = fft_of_size(memory, grid),
        .to_samples = ARENA_ARRAY(memory, float, plan->bins),
        .to_bins = ARENA_ARRAY(memory, float, plan->bins),
        .padded = ARENA_ARRAY(memory, declip_complex, grid),
        .samples = samples,
        .impulses = take_with_margins(memory, grid, sizeof *samples),
        .spectrum = ARENA_ARRAY(memory, declip_complex, grid),
        .change = ARENA_ARRAY(memory, declip_complex, plan->bins),
        .search = {.samples = samples,
                   .taps = taps,
                   .powers = take_with_margins(memory, 2 * grid + 4 * MARGIN, sizeof(float))},
        .peaks = {.stride = stride,
                  .place = ARENA_ARRAY(memory, int32_t, stride),
                  .direction = ARENA_ARRAY(memory, declip_complex, stride),
                  .height = ARENA_ARRAY(memory, float, stride),
                  .coupling = take_with_margins(memory, PEAK_NEIGHBOURS * stride, sizeof(float)),
                  .scratch = take_with_margins(memory, 3 * stride, sizeof(float))},
        .pulse = {.shape = shape, .length = lags}};
    if (!memory->exhausted)
        tabulate(self, taps, shape);
}

static void keep_peaks_above(peak_list *peaks, float floor)
{
    size_t kept = 0;
    for (size_t i = 0, count = peaks->count; i < count; i++) {
        float height = peaks->height[i];
        peaks->place[kept] = peaks->place[i];
        peaks->direction[kept] = peaks->direction[i];
        peaks->height[kept] = height;
        kept += height > floor;
    }
    peaks->count = kept;
}

/* The symbol is periodic, so its first peaks are its last ones' neighbours. Lists them again after those,
 * and returns how many of the list's first peaks are better sized as those copies. */
static size_t wrap_peaks(peak_canceller *self)
{
    peak_list *peaks = &self->peaks;
    size_t copies = smaller(peaks->count, 2 * PEAK_NEIGHBOURS);
    for (size_t i = 0; i < copies; i++) {
        peaks->place[peaks->count + i] = peaks->place[i] + (int32_t)(self->grid * PEAK_PHASES);
        peaks->direction[peaks->count + i] = peaks->direction[i];
        peaks->height[peaks->count + i] = peaks->height[i];
    }
    peaks->count += copies;
    return copies / 2;
}

static void add_impulse(declip_complex *samples, const float *taps, declip_complex value)
{
    two_samples twice = {crealf(value), cimagf(value), crealf(value), cimagf(value)};
    for (size_t pair = 0; pair < PEAK_TAPS / 2; pair++)
        ((two_samples *)samples)[pair] += ((const two_samples *)taps)[pair] * twice;
}

/* Leaves the pulses' bins in `change`. Returns the sum over the peaks of size times excess. */
static float build_pulses(peak_canceller *self, float level)
{
    peak_list *peaks = &self->peaks;
    keep_peaks_above(peaks, NEAR * level);
    size_t count = peaks->count, first = wrap_peaks(self), grid = self->grid;
    const float *sizes = self->plan->kernels->size_pulses(peaks, &self->pulse, level, SWEEPS);

    declip_complex *impulses = self->impulses;
    memset(impulses - PEAK_TAPS, 0, (grid + 2 * PEAK_TAPS) * sizeof *impulses);
    float work = 0;
    for (size_t i = first; i < first + count; i++) {
        size_t place = (size_t)peaks->place[i < count ? i : i - count];
        add_impulse(impulses + first_sample_for(place), taps_for(self, place),
                    sizes[i] * peaks->direction[i]);
        work += sizes[i] * (peaks->height[i] - level);
    }
    for (ptrdiff_t n = 0; n < PEAK_TAPS; n++) {
        impulses[n] += impulses[(ptrdiff_t)grid + n];
        impulses[(ptrdiff_t)grid - 1 - n] += impulses[-1 - n];
    }

    unsigned half = (unsigned)self->plan->bins / 2;
    fft_forward(self->plans, self->spectrum, impulses);
    volk_32fc_32f_multiply_32fc(self->change, self->spectrum + grid - half, self->to_bins, half);
    volk_32fc_32f_multiply_32fc(self->change + half, self->spectrum, self->to_bins + half, half);
    return work;
}

static void cancel_peaks(peak_canceller *self, declip_complex *bins, float level)
{
    const declip_plan *plan = self->plan;
    float work = build_pulses(self, level), energy;
    /* The exact line search: it is near 1, unless distant peaks interact, as they do on a comb of tones. */
    volk_32f_x2_dot_prod_32f(&energy, (const float *)self->change, (const float *)self->change,
                             2 * (unsigned)plan->bins);
    if (energy > 0 && work > 0)
        plan->kernels->add_weighted(bins, bins, self->change, plan->passband,
                                    -work * self->pulse.energy / energy, plan->bins);
}

void peak_canceller_apply(peak_canceller *self, declip_complex *bins, float limit)
{
    float level = SAFETY * limit, highest;
    for (int pass = 0;; pass++) {
        transform_to_samples(self, bins, self->to_samples);
        highest =
            self->plan->kernels->find_peaks(&self->peaks, &self->search, SEARCH_FLOOR * level, self->grid);
        if (!(highest > (pass ? TOLERANCE : 1) * level) || pass == MAX_PASSES)
            break;
        cancel_peaks(self, bins, level);
    }
    if (highest > level)
        volk_32f_s32f_multiply_32f((float *)bins, (const float *)bins, level / highest,
                                   2 * (unsigned)self->plan->bins);
}
