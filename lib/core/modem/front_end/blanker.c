/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/front_end/blanker.h"

#include <string.h>

enum { CHUNK = 64 /* samples at the modem's rate */, CHUNKS_HELD = 40 };

/* Over the power around. Noise passes the first once in 10^9 samples. An impulse that has been through a
 * filter rings, so the cut goes on until a few samples in a row lie under the second. */
static const float IMPULSE = 25, RINGING = 4;
enum { CALM_SAMPLES = 2 };

static const float HUGE_POWER = 1e24f; /* a chunk with less has only samples that copy_finite would pass */
static const float FORGETTING = 1.0f / 512, RECENT_WEIGHT = 1.0f / 8; /* for each chunk */

void blanker_init(blanker *self, arena *memory, const kernel_set *kernels, double rate_ratio)
{
    size_t chunk = CHUNK * larger((size_t)lround(rate_ratio), 1);
    *self = (blanker){.kernels = kernels, .chunk = chunk, .capacity = CHUNKS_HELD * chunk};
    self->held = ARENA_ARRAY(memory, declip_complex, self->capacity);
}

size_t blanker_delay(const blanker *self)
{
    return (BLANKER_REACH + 2) * self->chunk;
}

static chunk_level measure_chunk(const blanker *self, size_t start)
{
    power_sums sums = self->kernels->measure_power(self->held + start, self->chunk);
    return (chunk_level){sums.sum / (float)self->chunk, sums.peak};
}

/* Of two neighbouring chunks, one may hold an impulse too. */
static float quieter(const chunk_level *pair)
{
    return pair[0].power < pair[1].power ? pair[0].power : pair[1].power;
}

static void measure_next_chunk(blanker *self)
{
    declip_complex *samples = self->held + self->measured;
    chunk_level *newest = &self->levels[BLANKER_SPAN - 1];
    for (chunk_level *level = self->levels; level < newest; level++)
        level[0] = level[1];
    *newest = measure_chunk(self, self->measured);
    if (!(newest->power < HUGE_POWER)) {
        self->kernels->copy_finite(samples, samples, self->chunk);
        *newest = measure_chunk(self, self->measured);
    }
    self->measured += self->chunk;
}

/* Zeroes the samples that ring on one side of an impulse: `step` is 1 or -1, and there is room for `most`. */
static void blank_ringing(declip_complex *impulse, ptrdiff_t step, size_t most, float level)
{
    for (size_t n = 1, calm = 0; n <= most && calm < CALM_SAMPLES; n++) {
        declip_complex *sample = impulse + step * (ptrdiff_t)n;
        calm = power_of(*sample) > level ? 0 : calm + 1;
        *sample = calm ? *sample : 0;
    }
}

static void judge_chunk(blanker *self)
{
    /* A narrow signal fades for whole chunks, and its next crest is no impulse. */
    float before = quieter(self->levels);
    before = before > self->recent_power ? before : self->recent_power;
    if (2 * self->levels[BLANKER_REACH].peak <= IMPULSE * before)
        return;
    float around = fmaxf(before, quieter(self->levels + BLANKER_REACH + 1));
    bool has_impulse = false;
    for (size_t n = self->judged; n < self->judged + self->chunk; n++)
        if (power_of(self->held[n]) > IMPULSE * around) {
            self->held[n] = 0;
            blank_ringing(self->held + n, -1, smaller(n, self->chunk), RINGING * around);
            blank_ringing(self->held + n, 1, self->chunk, RINGING * around);
            has_impulse = true;
        }
    self->share += has_impulse ? FORGETTING : 0;
    self->levels[BLANKER_REACH] = measure_chunk(self, self->judged);
}

static void judge_whole_chunks(blanker *self)
{
    while (self->measured + self->chunk <= self->filled) {
        measure_next_chunk(self);
        if (self->measured - self->judged > BLANKER_REACH * self->chunk) {
            judge_chunk(self);
            self->share *= 1 - FORGETTING;
            self->recent_power += RECENT_WEIGHT * (self->levels[BLANKER_REACH].power - self->recent_power);
            self->judged += self->chunk;
        }
    }
}

static void discard_released(blanker *self)
{
    memmove(self->held, self->held + self->released, (self->filled - self->released) * sizeof *self->held);
    self->judged -= self->released;
    self->measured -= self->released;
    self->filled -= self->released;
    self->released = 0;
}

sample_run blanker_take(blanker *self, sample_run *in)
{
    if (self->filled == self->capacity)
        discard_released(self);
    sample_run fresh = split_off(in, self->capacity - self->filled);
    memcpy(self->held + self->filled, fresh.samples, fresh.count * sizeof *self->held);
    self->filled += fresh.count;
    judge_whole_chunks(self);
    /* The last chunk that was judged waits, since an impulse in the next may ring back into it. */
    size_t start = self->released;
    self->released = self->judged - smaller(self->judged, self->chunk);
    return (sample_run){self->held + start, self->released - start};
}

sample_run blanker_flush(blanker *self)
{
    declip_complex *unmeasured = self->held + self->measured;
    self->kernels->copy_finite(unmeasured, unmeasured, self->filled - self->measured);
    sample_run rest = {self->held + self->released, self->filled - self->released};
    self->released = self->judged = self->measured = self->filled = 0;
    self->recent_power = 0;
    memset(self->levels, 0, sizeof self->levels);
    return rest;
}
