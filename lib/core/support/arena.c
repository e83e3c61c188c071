/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/arena.h"

#include "support/error.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64, PADDING = 128 /* the widest vector of complex values */ };

struct arena_block {
    struct arena_block *next;
    void *part;
    void (*release)(void *); /* NULL for plain memory */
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

void *arena_adopt(arena *memory, void *part, void (*release)(void *))
{
    memory->lacks_part |= !part;
    if (!part)
        return NULL;
    if (!arena_take(memory, 0, 1)) {
        release(part);
        return NULL;
    }
    memory->blocks->part = part;
    memory->blocks->release = release;
    return part;
}

void *arena_own(arena *memory, void *part)
{
    return arena_adopt(memory, part, object_destroy);
}

const void *arena_share(arena *memory, const void *object)
{
    atomic_fetch_add(&((arena *)object)->sharers, 1);
    arena_own(memory, (void *)object);
    return object;
}

void arena_clear(declip_complex *array, size_t count)
{
    memset(array, 0, count * sizeof *array + PADDING);
}

bool arena_check(const arena *memory, declip_error *error)
{
    return memory->exhausted ? fail(error, "out of memory") : !memory->lacks_part;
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
    if (!memory || atomic_fetch_sub(&memory->sharers, 1) > 0)
        return;
    while (memory->blocks) {
        struct arena_block *block = memory->blocks;
        memory->blocks = block->next;
        if (block->release)
            block->release(block->part);
        free(block);
    }
    free(object);
}

void *object_checked(void *object, declip_error *error)
{
    return arena_check(object, error) ? object : object_abandon(object, error);
}

void *object_abandon(void *object, declip_error *error)
{
    arena_check(object, error);
    object_destroy(object);
    return NULL;
}
