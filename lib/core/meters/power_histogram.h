/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts of power, kept apart by the level of the signal around them. A gate can then be set afterwards,
 * when the whole stream's level is known, without keeping the stream. */
#pragma once

#include "meters/gate_levels.h"
#include "support/arena.h"

enum { LEVEL_CLASSES = 768 }; /* of 1 dB each, over the whole range of a float. The first is silence */

typedef struct level_class {
    double energy, gate_energy; /* the second is as the gate saw it, which may be without the DC offset */
    uint64_t samples, peaks;
    int64_t rises; /* summed up to a class, how often the level has risen from below it to it or higher */
    float highest;
    texture sums;
} level_class;

typedef struct power_histogram {
    level_class classes[LEVEL_CLASSES];
    size_t last_class;
    uint64_t *counts;
} power_histogram;

/* A run of the stream that the gate passes or stops as one. */
typedef struct stretch {
    size_t samples;
    float energy, highest;
    texture sums;
} stretch;

static inline double mean_power_of(level_class total)
{
    return total.samples ? total.energy / (double)total.samples : 0;
}

static inline double gate_power(level_class total)
{
    return total.samples ? total.gate_energy / (double)total.samples : 0;
}

size_t class_of_level(float level);

void histogram_init(power_histogram *histogram, arena *memory);
void histogram_clear(power_histogram *histogram);

/* The stream's next stretch, for the mean and the highest peak. */
void histogram_add_stretch(power_histogram *histogram, cell_level level, const stretch *part);

/* Powers for the CCDF, from a stretch at this level. */
void histogram_add_peaks(power_histogram *histogram, float level, const float *powers, size_t count);

/* The classes from `first` up to `end` as one. Its `rises` is how often the level has reached `first`. */
level_class histogram_total(const power_histogram *histogram, size_t first, size_t end);

/* Among the classes from `first` on. */
uint64_t histogram_count_above(const power_histogram *histogram, size_t first, double power);

/* The class that parts the time of those from `first` up to `end` in two. */
size_t histogram_median(const power_histogram *histogram, size_t first, size_t end);
