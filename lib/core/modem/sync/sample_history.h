/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The recent part of a stream, in one piece, addressed by each sample's place in the whole stream. */
#pragma once

#include "plan/plan_internal.h"

typedef struct sample_history {
    const kernel_set *kernels;
    declip_complex *samples;
    int64_t first, end; /* the places that are held */
    int64_t silence;    /* the zeros that close the stream, or 0 while it is open */
    int64_t padding;    /* those of earlier closings, which were never in the caller's stream */
} sample_history;

/* `lead` zeros stand before the stream, so that a frame can start at its first sample. */
void history_init(sample_history *self, arena *memory, const kernel_set *kernels, size_t capacity,
                  size_t lead);

static inline const declip_complex *history_at(const sample_history *self, int64_t place)
{
    return self->samples + (place - self->first);
}

static inline int64_t history_place_of(const sample_history *self, const declip_complex *sample)
{
    return self->first + (sample - self->samples);
}

/* The caller keeps within the capacity. Samples that are not finite become 0. */
void history_append(sample_history *self, const declip_complex *samples, size_t count);

/* Ends the stream with zeros, unless it is closed already. The next samples open it again. */
void history_close(sample_history *self, size_t zeros);

/* May forget what lies before `place`, and does once that is `slack` samples or more. */
void history_forget(sample_history *self, int64_t place, size_t slack);
