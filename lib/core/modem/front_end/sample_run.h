/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the front end's stages hand each other.
 *
 * Each stage has a `take`, which consumes some of a run and returns the samples that are ready, and a `flush`
 * for those that it still holds when the stream ends. What they return lasts until the stage's next call, and
 * does not depend on how the stream is cut into calls. */
#pragma once

#include "support/numeric.h"

typedef struct sample_run {
    const declip_complex *samples;
    size_t count;
} sample_run;

/* The first samples of `from`, which moves on past them. */
static inline sample_run split_off(sample_run *from, size_t most)
{
    sample_run front = {from->samples, smaller(from->count, most)};
    *from = (sample_run){from->samples + front.count, from->count - front.count};
    return front;
}
