/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A noise blanker: removes impulses, such as an engine's or a switch's, before any filter spreads them.
 *
 * The stream is cut into chunks. A sample is an impulse if it stands far over the power both before and after
 * its chunk, so the start and the end of a burst are left alone. */
#pragma once

#include "kernels/kernels.h"
#include "modem/front_end/sample_run.h"
#include "support/arena.h"

/* A chunk is judged by so many on each side. */
enum { BLANKER_REACH = 2, BLANKER_SPAN = 2 * BLANKER_REACH + 1 };

typedef struct chunk_level {
    float power; /* the mean */
    float peak;  /* at least the largest square of an I or a Q */
} chunk_level;

typedef struct blanker {
    const kernel_set *kernels;
    size_t chunk, capacity;
    declip_complex *held;
    size_t released, judged, measured, filled; /* places in `held`, in rising order */
    chunk_level levels[BLANKER_SPAN];          /* of the last chunks that were measured */
    float recent_power;                        /* a running mean, of the chunks that were judged */
    float share;                               /* of the recent chunks that held an impulse */
} blanker;

/* `rate_ratio` is the input's sample rate over the modem's. */
void blanker_init(blanker *self, arena *memory, const kernel_set *kernels, double rate_ratio);

/* The most samples that it holds back. */
size_t blanker_delay(const blanker *self);

/* What comes out is finite. */
sample_run blanker_take(blanker *self, sample_run *in);
sample_run blanker_flush(blanker *self);
