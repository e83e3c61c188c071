/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts of power, kept apart by the level of the signal around them. A gate can then be set afterwards,
 * when the whole stream's level is known, without keeping the stream. */
#ifndef METERS_POWER_HISTOGRAM_H
#define METERS_POWER_HISTOGRAM_H

#include <declip/papr_meter.h>

#include "support/arena.h"

enum { LEVEL_CLASSES = 512 }; /* half an octave each, over the whole range of a float */

typedef struct level_class {
    double energy;
    uint64_t samples, peaks;
    float highest;
} level_class;

typedef struct power_histogram {
    bool gate;
    level_class classes[LEVEL_CLASSES];
    uint64_t *counts;
} power_histogram;

void histogram_init(power_histogram *histogram, arena *memory, bool gate);
void histogram_clear(power_histogram *histogram);

/* A stretch of the stream, for the mean and the highest peak. */
void histogram_add_stretch(power_histogram *histogram, float mean_power, size_t samples, float highest);

/* Powers for the CCDF, from a stretch of this mean power. */
void histogram_add_peaks(power_histogram *histogram, float mean_power, const float *powers, size_t count);

declip_papr_summary histogram_summary(const power_histogram *histogram);
uint64_t histogram_count_above(const power_histogram *histogram, double power);

#endif
