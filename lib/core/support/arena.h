/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An object's memory and parts: taken piece by piece in create, checked once, and freed at once. */
#pragma once

#include <declip/common.h>

typedef struct arena {
    struct arena_block *blocks;
    bool exhausted, lacks_part;
    _Atomic int sharers; /* the object's further owners */
} arena;

/* Zeroed, aligned for FFTW and the kernels, and padded so that a kernel may finish its last vector.
 * Returns NULL, and marks the arena, if memory has run out. */
void *arena_take(arena *memory, size_t count, size_t size);
#define ARENA_ARRAY(memory, type, count) ((type *)arena_take(memory, count, sizeof(type)))

/* The same for each of the pointers whose addresses follow. */
#define ARENA_ARRAYS(memory, type, count, ...)                                                               \
    do {                                                                                                     \
        type **arrays_[] = {__VA_ARGS__};                                                                    \
        for (size_t i_ = 0; i_ < sizeof arrays_ / sizeof *arrays_; i_++)                                     \
            *arrays_[i_] = ARENA_ARRAY(memory, type, count);                                                 \
    } while (0)

/* Releases `part` with the object, last first, and returns it. A NULL marks the arena: it is a part that
 * could not be made, and has said why. */
void *arena_adopt(arena *memory, void *part, void (*release)(void *));

/* The same for a part that came from object_create. */
void *arena_own(arena *memory, void *part);

/* Keeps an object that has another owner, such as a plan, alive until both have done with it. */
const void *arena_share(arena *memory, const void *object);

/* Zeroes an arena array of `count` values and its padding, where a kernel may have left a NaN. */
void arena_clear(declip_complex *array, size_t count);

/* False, with a message, if any allocation or part has failed. */
bool arena_check(const arena *memory, declip_error *error);

/* A zeroed object whose first member is its arena. */
void *object_create(size_t size, declip_error *error);
void object_destroy(void *object);

/* Two ends for a create. The first returns the object if arena_check holds, and otherwise does as the second:
 * it destroys the object, says so if memory ran out, and returns NULL. */
void *object_checked(void *object, declip_error *error);
void *object_abandon(void *object, declip_error *error);
