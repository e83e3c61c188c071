/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds the least sum of pulses that holds a waveform under its limit, by Dykstra's projections: each peak
 * gets a pulse, and gives back what its neighbours' pulses have made needless. A segment is looked at again
 * only once those around it have moved it enough to matter. */
#pragma once

#include "clipping/limiter/pulse.h"

enum {
    LIVE_SEGMENTS = 128, /* a ring, which spans all that pulses can reach */
    MAX_SEGMENT_PULSES = 64,
};

typedef struct placed_pulse {
    int32_t place;
    declip_complex size; /* that has been taken away */
} placed_pulse;

typedef struct grid_segment {
    float limit;
    float drift;       /* the most that it may have moved since it was last looked at */
    bool needs_refill; /* from its samples, since it holds zeros or a softened spike */
    size_t visits, pulse_count;
    placed_pulse pulses[MAX_SEGMENT_PULSES];
} grid_segment;

/* All places are numbers of samples in `samples`, and all spans start on a segment. */
typedef struct crest_solver {
    const limiter_kernels *kernels;
    stream_pulse pulse;
    float halfway_taps[HALFWAY_REACH], grid_taps[GRID_PHASES][GRID_TAPS];
    grid_segment *segments;
    float *re, *im;
    size_t work; /* points that pulses have been added to in this solve */

    /* The stream. What lies before `given` has left and cannot change, and nor can what has not come. */
    declip_complex *samples;
    size_t given, filled;
    size_t loaded; /* the grid holds all before this */
} crest_solver;

/* With room for `capacity` samples. */
void solver_init(crest_solver *self, arena *memory, const limiter_kernels *kernels, size_t capacity);

/* Puts the samples from `loaded` up to `end` on the grid, with no pulses. */
void solver_load(crest_solver *self, size_t end);

/* Has a segment looked at in the next solve. */
void solver_open(crest_solver *self, size_t place, float limit);

/* Keeps the pulses' effect, but will not resize them. Call it before their shape changes. */
void solver_settle(crest_solver *self);

/* If the band cannot hold the limit, and the pulses make matters worse, all that still can be is taken back.
 */
void solver_solve(crest_solver *self, size_t start, size_t end);

/* The limited samples from `given` on. */
void solver_read(crest_solver *self, declip_complex *out, size_t n);

/* Drops the first `distance` samples, a multiple of the ring. */
void solver_shift(crest_solver *self, size_t distance);
