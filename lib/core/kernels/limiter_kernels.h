/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Peak Limiter's inner loops. They work on a grid at twice the stream's rate, with I and Q apart. */
#pragma once

#include <declip/common.h>

enum {
    GRID_SEGMENT = 64,  /* samples that are searched together */
    HALFWAY_REACH = 48, /* samples on each side that give the value halfway between two */
    GRID_TAPS = 8,      /* points of the grid that give a value between them */
    GRID_PHASES = 8,    /* places from one point of the grid to the next */
    SEGMENT_PLACES = 2 * GRID_SEGMENT * GRID_PHASES,
    MAX_CRESTS = 2 * GRID_SEGMENT,
};

typedef struct limiter_kernels {
    /* Writes a segment of the grid from its samples. `taps` is one half of a symmetric filter. */
    void (*fill_grid)(float *re, float *im, const declip_complex *samples, const float *taps);
    /* Adds `size` times the pulse, whose `n` real parts come before its imaginary ones. `n` is whole vectors.
     */
    void (*add_pulse)(float *re, float *im, const float *pulse, declip_complex size, size_t n);
    /* Lists the places of a segment's maxima whose power is about `floor` or more, and returns their number.
     * A place may lie just outside the segment. `taps` gives the value halfway between two points. */
    size_t (*find_crests)(int32_t *places, const float *re, const float *im, const float *taps, float floor);
} limiter_kernels;
