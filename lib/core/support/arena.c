/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/arena.h"

#include "support/error.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64, PADDING = 128 /* the widest vector of complex values */ };

struct arena_block {
    struct arena_block *next;
};

void *arena_take(arena *memory, size_t count, size_t size)
{
    /* calloc leaves large blocks unmapped until they are used, so room for a worst case is cheap. */
    struct arena_block *block = NULL;
    if (count <= SIZE_MAX / 2 / size)
        block = calloc(1, sizeof *block + ALIGNMENT + count * size + PADDING);
    if (!block) {
        memory->exhausted = true;
        return NULL;
    }
    block->next = memory->blocks;
    memory->blocks = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

void arena_clear(declip_complex *array, size_t count)
{
    memset(array, 0, count * sizeof *array + PADDING);
}

bool arena_check(const arena *memory, declip_error *error)
{
    return !memory->exhausted || fail(error, "out of memory");
}

void *object_create(size_t size, declip_error *error)
{
    void *object = calloc(1, size);
    if (!object)
        fail(error, "out of memory");
    return object;
}

void object_destroy(void *object)
{
    arena *memory = object;
    while (memory && memory->blocks) {
        struct arena_block *block = memory->blocks;
        memory->blocks = block->next;
        free(block);
    }
    free(object);
}
