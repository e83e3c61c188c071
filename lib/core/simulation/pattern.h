/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The test pattern, one label at a time. */
#pragma once

#include "plan/plan_internal.h"
#include "support/random.h"

static inline random_stream pattern_start(uint64_t seed, uint64_t index)
{
    return random_start(RANDOM_PATTERN, seed, index);
}

static inline uint16_t pattern_next(const declip_plan *plan, random_stream *pattern)
{
    return (uint16_t)random_below(pattern, plan->options.point_count);
}
