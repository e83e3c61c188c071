/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Welch's estimate of the power spectrum, with segments that overlap by three
 * quarters. Like the counts of power, it is kept apart by level, so that the gaps' noise does not pass for
 * leakage. */
#pragma once

#include "meters/gate.h"
#include "meters/periodogram.h"

enum {
    SPECTRUM_ROWS = 24, /* for each view */
    QUARTERS = 4,
};

typedef struct spectrum_rows {
    double *sums;
    size_t count, top_classes[SPECTRUM_ROWS]; /* the highest class that each row holds */
} spectrum_rows;

typedef struct spectrum {
    size_t size, views, filled;
    periodogram segment;
    declip_complex *samples;
    float levels[QUARTERS][GATE_VIEWS]; /* the highest in each quarter of the segment */
    spectrum_rows rows[GATE_VIEWS];
} spectrum;

/* `size` is a power of two. */
void spectrum_init(spectrum *self, arena *memory, size_t size, size_t views);
void spectrum_clear(spectrum *self);

/* Adds the stream's next cell, which has a level in each view. Only a stream's last cell may be short. */
void spectrum_add(spectrum *self, const declip_complex *samples, size_t count, const cell_level *levels);

/* No segment crosses the end of a stream, since it would show the cut as leakage. */
void spectrum_end_stream(spectrum *self);

/* The share of the power that the gate passes in each of `count` bins, which divides the size, lowest
 * frequency first. False if there is none. */
bool spectrum_shares(const spectrum *self, double *shares, size_t count, gate_decision gate);
