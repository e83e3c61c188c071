/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/power_histogram.h"

#include "support/numeric.h"

#include <float.h>
#include <string.h>

/* A positive float's bits are nearly its logarithm, so their top few serve as a bin number. */
enum {
    CLASSES_IN_OCTAVE = 3,
    BIN_SHIFT = 16,
    BINS_IN_OCTAVE = 1 << (23 - BIN_SHIFT),
    BINS_BELOW = 8 * BINS_IN_OCTAVE,
    BINS = 32 * BINS_IN_OCTAVE,
};

static int32_t bits_of(float power)
{
    int32_t bits;
    memcpy(&bits, &power, sizeof bits);
    return bits & INT32_MAX;
}

size_t class_of_level(float level)
{
    if (!(level >= FLT_MIN))
        return 0;
    int32_t bits = bits_of(level), fraction = bits & 0x7FFFFF;
    enum { ONE_THIRD = 0x214518, TWO_THIRDS = 0x4B2FF5 }; /* the fractions of 2^(1/3) and 2^(2/3) */
    return (size_t)((bits >> 23) * CLASSES_IN_OCTAVE + (fraction >= ONE_THIRD) + (fraction >= TWO_THIRDS));
}

static size_t bin_of(size_t class, float power)
{
    int32_t bin =
        (bits_of(power) >> BIN_SHIFT) - (int32_t)(class / CLASSES_IN_OCTAVE) * BINS_IN_OCTAVE + BINS_BELOW;
    return bin < 0 ? 0 : smaller((size_t)bin, BINS - 1);
}

void histogram_init(power_histogram *histogram, arena *memory)
{
    histogram->counts = ARENA_ARRAY(memory, uint64_t, (size_t)LEVEL_CLASSES * BINS);
}

void histogram_clear(power_histogram *histogram)
{
    for (size_t class = 0; class < LEVEL_CLASSES; class ++)
        if (histogram->classes[class].peaks)
            memset(histogram->counts + class * BINS, 0, BINS * sizeof *histogram->counts);
    memset(histogram->classes, 0, sizeof histogram->classes);
    histogram->last_class = 0;
}

void histogram_add_stretch(power_histogram *histogram, cell_level level, const stretch *part)
{
    size_t index = class_of_level(level.level);
    level_class *class = &histogram->classes[index];
    class->energy += part->energy;
    class->gate_energy += (double)level.power * (double)part->samples;
    class->samples += part->samples;
    class->highest = part->highest > class->highest ? part->highest : class->highest;
    texture_add(&class->sums, &part->sums);
    if (index > histogram->last_class) {
        histogram->classes[histogram->last_class + 1].rises++;
        class[1].rises--;
    }
    histogram->last_class = index;
}

void histogram_add_peaks(power_histogram *histogram, float level, const float *powers, size_t count)
{
    size_t class = class_of_level(level);
    histogram->classes[class].peaks += count;
    for (size_t i = 0; i < count; i++)
        histogram->counts[class * BINS + bin_of(class, powers[i])]++;
}

level_class histogram_total(const power_histogram *histogram, size_t first, size_t end)
{
    level_class total = {0};
    for (size_t i = 0; i <= first && i < end; i++)
        total.rises += histogram->classes[i].rises;
    for (const level_class *class = histogram->classes + first; class < histogram->classes + end; class ++) {
        total.energy += class->energy;
        total.gate_energy += class->gate_energy;
        total.samples += class->samples;
        total.peaks += class->peaks;
        texture_add(&total.sums, &class->sums);
        total.highest = class->highest > total.highest ? class->highest : total.highest;
    }
    return total;
}

uint64_t histogram_count_above(const power_histogram *histogram, size_t first, double power)
{
    uint64_t count = 0;
    for (size_t class = first; class < LEVEL_CLASSES; class ++)
        if (histogram->classes[class].peaks)
            for (size_t bin = bin_of(class, (float)power) + 1; bin < BINS; bin++)
                count += histogram->counts[class * BINS + bin];
    return count;
}

size_t histogram_median(const power_histogram *histogram, size_t first, size_t end)
{
    uint64_t half = histogram_total(histogram, first, end).samples / 2, count = 0;
    while (first + 1 < end && (count += histogram->classes[first].samples) <= half)
        first++;
    return first;
}
