/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's place in the samples, and how to bring its symbols to bins. */
#ifndef RADIO_FRAME_LOCK_H
#define RADIO_FRAME_LOCK_H

#include <declip/transform.h>

#include "radio/format.h"
#include "radio/tracker.h"

typedef struct declip_frame_lock {
    const declip_complex *origin; /* the window on the preamble's first copy */
    declip_complex dc;
    float scale;      /* brings the preamble to unit power */
    double frequency; /* the carrier offset, in radians a sample */
    drift state;      /* at the header's last symbol */
    long room;        /* samples that may be read past the last symbol's window */
} frame_lock;

/* Where the window of symbol `index` starts, from the origin. The header's first symbol is number 0. */
static inline long symbol_window(const declip_frame_format *format, size_t index)
{
    return (long)(2 * format->bins + format->prefix + index * format->stride);
}

/* The bins of the window that starts `start` samples from the origin. */
static inline void lock_read_bins(const frame_lock *lock, const declip_plan *plan,
                                  declip_transform *transform, declip_complex *bins, long start)
{
    plan->kernels->rotate(bins, lock->origin + start, lock->dc, lock->scale, -lock->frequency * (double)start,
                          -lock->frequency, plan->bins);
    declip_transform_to_bins(transform, bins, bins);
}

#endif
