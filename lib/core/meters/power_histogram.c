/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/power_histogram.h"

#include "support/numeric.h"

#include <string.h>

/* A positive float's bits are nearly its logarithm, so their top few serve as a bin number. */
enum {
    CLASS_SHIFT = 22,
    BIN_SHIFT = 16,
    BINS_IN_OCTAVE = 1 << (23 - BIN_SHIFT),
    BINS_BELOW = 8 * BINS_IN_OCTAVE,
    BINS = 32 * BINS_IN_OCTAVE,
};

static const double GATE_RATIO = 0.03;

static int32_t bits_of(float power)
{
    int32_t bits;
    memcpy(&bits, &power, sizeof bits);
    return bits & INT32_MAX;
}

static size_t class_of(float power)
{
    return (size_t)(bits_of(power) >> CLASS_SHIFT);
}

static size_t bin_of(size_t class, float power)
{
    int32_t bin = (bits_of(power) >> BIN_SHIFT) - (int32_t)(class << (CLASS_SHIFT - BIN_SHIFT)) + BINS_BELOW;
    return bin < 0 ? 0 : smaller((size_t)bin, BINS - 1);
}

void histogram_init(power_histogram *histogram, arena *memory, bool gate)
{
    histogram->gate = gate;
    histogram->counts = ARENA_ARRAY(memory, uint64_t, (size_t)LEVEL_CLASSES * BINS);
}

void histogram_clear(power_histogram *histogram)
{
    for (size_t class = 0; class < LEVEL_CLASSES; class ++)
        if (histogram->classes[class].peaks)
            memset(histogram->counts + class * BINS, 0, BINS * sizeof *histogram->counts);
    memset(histogram->classes, 0, sizeof histogram->classes);
}

void histogram_add_stretch(power_histogram *histogram, float mean_power, size_t samples, float highest)
{
    level_class *class = &histogram->classes[class_of(mean_power)];
    class->energy += (double)mean_power * (double)samples;
    class->samples += samples;
    class->highest = fmaxf(class->highest, highest);
}

void histogram_add_peaks(power_histogram *histogram, float mean_power, const float *powers, size_t count)
{
    size_t class = class_of(mean_power);
    histogram->classes[class].peaks += count;
    for (size_t i = 0; i < count; i++)
        histogram->counts[class * BINS + bin_of(class, powers[i])]++;
}

/* The signal's level is a mean weighted by amplitude: long gaps pull it down little, and so does one spike
 * pull it up. Leaving out the gaps found raises it, until it rests. */
static size_t first_busy_class(const power_histogram *histogram)
{
    size_t first = 0;
    while (histogram->gate) {
        double energy = 0, amplitude = 0;
        for (const level_class *class = histogram->classes + first;
             class < histogram->classes + LEVEL_CLASSES; class ++) {
            energy += class->energy;
            amplitude += sqrt(class->energy * (double)class->samples);
        }
        size_t next = energy > 0 ? class_of((float)(GATE_RATIO * pow(energy / amplitude, 2))) : 1;
        if (next <= first)
            break;
        first = next;
    }
    return first;
}

declip_papr_summary histogram_summary(const power_histogram *histogram)
{
    declip_papr_summary summary = {0};
    double energy = 0, highest = 0;
    size_t first = first_busy_class(histogram);
    for (size_t i = 0; i < first; i++)
        summary.idle_samples += histogram->classes[i].samples;
    for (size_t i = first; i < LEVEL_CLASSES; i++) {
        energy += histogram->classes[i].energy;
        highest = fmax(highest, histogram->classes[i].highest);
        summary.samples += histogram->classes[i].samples;
        summary.peaks += histogram->classes[i].peaks;
    }
    summary.mean_power = energy > 0 ? energy / (double)summary.samples : 0;
    summary.peak_db = energy > 0 ? to_db(highest / summary.mean_power) : NAN;
    return summary;
}

uint64_t histogram_count_above(const power_histogram *histogram, double power)
{
    uint64_t count = 0;
    for (size_t class = first_busy_class(histogram); class < LEVEL_CLASSES; class ++)
        if (histogram->classes[class].peaks)
            for (size_t bin = bin_of(class, (float)power) + 1; bin < BINS; bin++)
                count += histogram->counts[class * BINS + bin];
    return count;
}
