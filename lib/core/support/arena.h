/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An object's memory: taken piece by piece in create, checked once, and freed at once. */
#ifndef SUPPORT_ARENA_H
#define SUPPORT_ARENA_H

#include <declip/common.h>

typedef struct arena {
    struct arena_block *blocks;
    bool exhausted;
} arena;

/* Zeroed, aligned for FFTW and the kernels, and padded so that a kernel may finish its last vector.
 * Returns NULL, and marks the arena, if memory has run out. */
void *arena_take(arena *memory, size_t count, size_t size);
#define ARENA_ARRAY(memory, type, count) ((type *)arena_take(memory, count, sizeof(type)))

/* Zeroes an arena array of `count` values and its padding, where a kernel may have left a NaN. */
void arena_clear(declip_complex *array, size_t count);

/* False, with a message, if any allocation has failed. */
bool arena_check(const arena *memory, declip_error *error);

/* A zeroed object whose first member is its arena. */
void *object_create(size_t size, declip_error *error);
void object_destroy(void *object);

#endif
