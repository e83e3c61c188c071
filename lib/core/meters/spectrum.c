/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/spectrum.h"

#include "support/numeric.h"

#include <stdlib.h>
#include <string.h>

enum { ROW_CLASSES = 3 }; /* that share a row */

void spectrum_init(spectrum *self, arena *memory, size_t size, size_t views)
{
    self->size = size;
    self->views = views;
    periodogram_init(&self->segment, memory, size);
    self->samples = ARENA_ARRAY(memory, declip_complex, size);
    for (size_t view = 0; view < views; view++)
        self->rows[view].sums = ARENA_ARRAY(memory, double, (size_t)SPECTRUM_ROWS *size);
}

void spectrum_clear(spectrum *self)
{
    for (size_t view = 0; view < self->views; view++) {
        memset(self->rows[view].sums, 0, self->rows[view].count * self->size * sizeof(double));
        self->rows[view].count = 0;
    }
    spectrum_end_stream(self);
}

/* Once every row is taken, the nearest in level serves. */
static size_t row_for(spectrum_rows *rows, size_t class)
{
    size_t nearest = 0;
    long least = LEVEL_CLASSES;
    for (size_t row = 0; row < rows->count; row++) {
        long distance = labs((long)(rows->top_classes[row] / ROW_CLASSES) - (long)(class / ROW_CLASSES));
        nearest = distance < least ? row : nearest;
        least = distance < least ? distance : least;
    }
    if (least && rows->count < SPECTRUM_ROWS)
        rows->top_classes[nearest = rows->count++] = class;
    rows->top_classes[nearest] = larger(rows->top_classes[nearest], class);
    return nearest;
}

/* A segment goes by the level of its middle half, where nearly all of the window lies. */
static void add_segment(spectrum *self)
{
    const float *powers = periodogram_of(&self->segment, self->samples);
    for (size_t view = 0; view < self->views; view++) {
        size_t class = class_of_level(fmaxf(self->levels[1][view], self->levels[2][view]));
        double *sums = self->rows[view].sums + row_for(&self->rows[view], class) * self->size;
        for (size_t i = 0; i < self->size; i++)
            sums[i] += powers[i];
    }
}

void spectrum_add(spectrum *self, const declip_complex *samples, size_t count, const cell_level *levels)
{
    size_t hop = self->size / QUARTERS;
    float *highest = self->levels[self->filled / hop];
    for (size_t view = 0; view < self->views; view++)
        highest[view] = levels[view].level > highest[view] ? levels[view].level : highest[view];
    memcpy(self->samples + self->filled, samples, count * sizeof *samples);
    self->filled += count;
    if (self->filled < self->size)
        return;
    add_segment(self);
    self->filled -= hop;
    memmove(self->samples, self->samples + hop, self->filled * sizeof *samples);
    memmove(self->levels[0], self->levels[1], (QUARTERS - 1) * sizeof self->levels[0]);
    memset(self->levels[QUARTERS - 1], 0, sizeof self->levels[0]);
}

void spectrum_end_stream(spectrum *self)
{
    self->filled = 0;
    memset(self->levels, 0, sizeof self->levels);
}

bool spectrum_shares(const spectrum *self, double *shares, size_t count, gate_decision gate)
{
    const spectrum_rows *rows = &self->rows[gate.view];
    size_t merged = self->size / count;
    double total = 0;
    memset(shares, 0, count * sizeof *shares);
    for (size_t row = 0; row < rows->count; row++)
        for (size_t i = 0; i < self->size && rows->top_classes[row] >= gate.first_busy; i++) {
            shares[((i + merged / 2) / merged + count / 2) % count] += rows->sums[row * self->size + i];
            total += rows->sums[row * self->size + i];
        }
    for (size_t i = 0; i < count && total > 0; i++)
        shares[i] /= total;
    return total > 0;
}
