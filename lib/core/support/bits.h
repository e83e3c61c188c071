/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between bytes and arrays that hold one bit in each, the highest bit first. One product moves all eight. */
#pragma once

#include <stdint.h>
#include <string.h>

static const uint64_t BIT_DIAGONAL = 0x8040201008040201u, LOWEST_BITS = 0x0101010101010101u;

static inline uint64_t as_little_endian(uint64_t value)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? value : __builtin_bswap64(value);
}

static inline void spread_bytes(uint8_t *bits, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t eight = as_little_endian(bytes[i] * BIT_DIAGONAL >> 7 & LOWEST_BITS);
        memcpy(bits + 8 * i, &eight, sizeof eight);
    }
}

/* Takes bit number `plane` of each value: 0 for plain bits, or 7 for the signs of ratios. */
static inline void gather_bytes(uint8_t *bytes, const void *values, size_t count, int plane)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t eight;
        memcpy(&eight, (const uint8_t *)values + 8 * i, sizeof eight);
        bytes[i] = (uint8_t)((as_little_endian(eight) >> plane & LOWEST_BITS) * BIT_DIAGONAL >> 56);
    }
}
