/* SPDX-License-Identifier: GPL-3.0-or-later */
/* SplitMix64 streams. The test pattern, the default plan and the frame format depend on these values. */
#pragma once

#include "support/numeric.h"

/* Keeps the streams of one seed apart. */
typedef enum random_purpose {
    RANDOM_PATTERN = 1,
    RANDOM_FADING,
    RANDOM_NOISE,
    RANDOM_PLACEMENT,
    RANDOM_PREAMBLE,
    RANDOM_HEADER,
    RANDOM_SCRAMBLER,
    RANDOM_WHITENER,
    RANDOM_PILOTS,
    RANDOM_INTERLEAVER,
} random_purpose;

typedef struct random_stream {
    uint64_t state;
} random_stream;

static inline uint64_t random_mix(uint64_t value)
{
    value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9u;
    value = (value ^ (value >> 27)) * 0x94d049bb133111ebu;
    return value ^ (value >> 31);
}

static inline random_stream random_start(random_purpose purpose, uint64_t seed, uint64_t index)
{
    return (random_stream){random_mix(random_mix(random_mix(purpose) + seed) + index)};
}

static inline uint64_t random_bits(random_stream *stream)
{
    stream->state += 0x9e3779b97f4a7c15u;
    return random_mix(stream->state);
}

static inline uint32_t random_below(random_stream *stream, size_t limit)
{
    return (uint32_t)((random_bits(stream) >> 32) * limit >> 32);
}

/* Circular normal with unit power, by the polar method. */
static inline declip_complex random_normal(random_stream *stream)
{
    for (;;) {
        uint64_t bits = random_bits(stream);
        declip_complex point = 0x1p-31f * complex_of((float)(int32_t)bits, (float)(int32_t)(bits >> 32));
        float power = power_of(point);
        if (power < 1 && power > 0)
            return point * sqrtf(-logf(power) / power);
    }
}
