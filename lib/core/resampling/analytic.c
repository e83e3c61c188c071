/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Overlap-save filtering with a one-sided band-pass. A cut would make the filter ring, and that would pass
 * for a peak, so the stream is continued past both its ends by linear prediction. */
#include <declip/analytic.h>

#include "resampling/low_pass.h"
#include "resampling/prediction.h"
#include "support/fft.h"
#include "support/numeric.h"

#include <string.h>

enum { REACH = 16384, STEP = DECLIP_ANALYTIC_HELD - REACH, BLOCK = STEP + 2 * REACH };

struct declip_analytic {
    arena memory;
    const fft *plans;
    predictor ends;
    declip_complex *filter, *block, *spectrum;
    float *samples; /* REACH old ones, those that wait, and room to continue them */
    size_t waiting;
    bool is_under_way;
};

declip_analytic *declip_analytic_create(declip_error *error)
{
    declip_analytic *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->plans = fft_of_size(&self->memory, BLOCK);
    predictor_init(&self->ends, &self->memory);
    ARENA_ARRAYS(&self->memory, declip_complex, BLOCK, &self->filter, &self->block, &self->spectrum);
    self->samples = ARENA_ARRAY(&self->memory, float, BLOCK + STEP);
    if (!object_checked(self, error))
        return NULL;
    const low_pass half = {0.25 - DECLIP_ANALYTIC_EDGE / 2, 2 * REACH, 10};
    for (int n = 1 - REACH; n < REACH; n++)
        self->block[(n + BLOCK) % BLOCK] = (float)(2 * low_pass_at(half, n) / BLOCK) * phasor(M_PI / 2 * n);
    fft_forward(self->plans, self->filter, self->block);
    return self;
}

void declip_analytic_destroy(declip_analytic *self)
{
    object_destroy(self);
}

static void begin(declip_analytic *self)
{
    if (!self->is_under_way)
        predictor_continue(&self->ends, self->samples + REACH, -1, self->waiting, REACH);
    self->is_under_way = true;
}

static size_t filter_step(declip_analytic *self, declip_complex *out)
{
    size_t count = smaller(self->waiting, STEP);
    for (size_t i = 0; i < BLOCK; i++)
        self->block[i] = self->samples[i];
    fft_forward(self->plans, self->spectrum, self->block);
    for (size_t i = 0; i < BLOCK; i++)
        self->spectrum[i] *= self->filter[i];
    fft_inverse(self->plans, self->block, self->spectrum);
    memcpy(out, self->block + REACH, count * sizeof *out);
    memmove(self->samples, self->samples + STEP, BLOCK * sizeof *self->samples);
    self->waiting -= count;
    return count;
}

size_t declip_analytic_execute(declip_analytic *self, declip_complex *out, const float *in, size_t n)
{
    size_t written = 0;
    for (size_t i = 0; i < n; i++) {
        self->samples[REACH + self->waiting++] = fabsf(in[i]) < 1e15f ? in[i] : 0;
        if (self->waiting == STEP + REACH) {
            begin(self);
            written += filter_step(self, out + written);
        }
    }
    return written;
}

size_t declip_analytic_flush(declip_analytic *self, declip_complex *out)
{
    size_t written = 0;
    if (self->waiting) {
        begin(self);
        predictor_continue(&self->ends, self->samples + REACH + self->waiting - 1, 1, self->waiting, REACH);
    }
    while (self->waiting)
        written += filter_step(self, out + written);
    memset(self->samples, 0, (BLOCK + STEP) * sizeof *self->samples);
    self->is_under_way = false;
    return written;
}
