/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A polyphase filter bank, interpolated linearly between its phases. */
#include <declip/resampler.h>

#include "kernels/kernels.h"
#include "resampling/low_pass.h"
#include "support/arena.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

/* These are in samples, or cycles a sample, of the lower rate. */
enum { SPAN = 48, PHASES = 64, LEAST_BLOCK = 2048 };
static const low_pass FILTER = {.cutoff = 0.488, .span = SPAN, .kaiser_beta = 8};

/* Times are in input samples, with 32 bits of fraction, so no rounding builds up along the stream. */
static const uint64_t ONE_SAMPLE = (uint64_t)1 << 32;

struct declip_resampler {
    arena memory;
    const kernel_set *kernels;
    polyphase_bank bank;
    size_t block;   /* the most new samples in one round */
    float *re, *im; /* bank.length - 1 old samples, and then the new ones */
    uint64_t time;  /* of the next output, from the first new sample */
};

/* `scale` is the lower rate over the input's. */
static void design_bank(float *taps, size_t phases, size_t length, double scale)
{
    for (size_t phase = 0; phase <= phases; phase++)
        for (size_t i = 0; i < length; i++) {
            double time = (double)(length / 2) - 1 - (double)i + (double)phase / (double)phases;
            taps[phase * length + i] = (float)(scale * low_pass_at(FILTER, scale * time));
        }
}

declip_resampler *declip_resampler_create(double ratio, declip_error *error)
{
    if (!(ratio >= 1.0 / DECLIP_MAX_RATE_RATIO && ratio <= DECLIP_MAX_RATE_RATIO))
        return fail_null(error, "the ratio of the rates is %g: it must be from 1/%d to %d", ratio,
                         DECLIP_MAX_RATE_RATIO, DECLIP_MAX_RATE_RATIO);
    const kernel_set *kernels = kernels_select(error);
    declip_resampler *self = kernels ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;

    double scale = fmin(ratio, 1);
    size_t length = divide_up((size_t)ceil(SPAN / scale), MAX_LANES) * MAX_LANES;
    size_t phases = (size_t)ceil(PHASES * scale);
    float *taps = ARENA_ARRAY(&self->memory, float, (phases + 1) * length);
    self->kernels = kernels;
    self->bank = (polyphase_bank){taps, phases, length, (uint64_t)llround((double)ONE_SAMPLE / ratio)};
    self->block = larger(length, LEAST_BLOCK);
    self->re = ARENA_ARRAY(&self->memory, float, length + self->block);
    self->im = ARENA_ARRAY(&self->memory, float, length + self->block);
    if (!object_checked(self, error))
        return NULL;
    design_bank(taps, phases, length, scale);
    return self;
}

void declip_resampler_destroy(declip_resampler *self)
{
    object_destroy(self);
}

size_t declip_resampler_delay(const declip_resampler *self)
{
    return self->bank.length / 2;
}

size_t declip_resampler_room(const declip_resampler *self, size_t n)
{
    return (size_t)ceil((double)(n + self->bank.length) * (double)ONE_SAMPLE / (double)self->bank.step) + 1;
}

/* Gives every output that the `n` new samples allow, and makes them old. */
static size_t filter_block(declip_resampler *self, declip_complex *out, size_t n)
{
    uint64_t end = n * ONE_SAMPLE, step = self->bank.step;
    size_t count = self->time < end ? (size_t)((end - self->time + step - 1) / step) : 0;
    unsigned mode = flush_denormals();
    self->kernels->polyphase(out, self->re, self->im, &self->bank, self->time, count);
    restore_denormals(mode);
    self->time = self->time + count * step - end;
    memmove(self->re, self->re + n, (self->bank.length - 1) * sizeof *self->re);
    memmove(self->im, self->im + n, (self->bank.length - 1) * sizeof *self->im);
    return count;
}

/* Values so large that their sums would overflow go the way of NaN. */
static float finite_or_zero(float value)
{
    return fabsf(value) < 1e30f ? value : 0;
}

static void split_parts(float *restrict re, float *restrict im, const float *restrict pairs, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        re[i] = finite_or_zero(pairs[2 * i]);
        im[i] = finite_or_zero(pairs[2 * i + 1]);
    }
}

size_t declip_resampler_execute(declip_resampler *self, declip_complex *out, const declip_complex *in,
                                size_t n)
{
    size_t old = self->bank.length - 1, written = 0;
    for (size_t start = 0; start < n; start += self->block) {
        size_t count = smaller(n - start, self->block);
        split_parts(self->re + old, self->im + old, (const float *)(in + start), count);
        written += filter_block(self, out + written, count);
    }
    return written;
}

size_t declip_resampler_flush(declip_resampler *self, declip_complex *out)
{
    size_t old = self->bank.length - 1;
    memset(self->re + old, 0, old * sizeof *self->re);
    memset(self->im + old, 0, old * sizeof *self->im);
    size_t written = filter_block(self, out, old);
    self->time = 0;
    return written;
}
