/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/transform.h>

#include "support/error.h"
#include "support/fft.h"
#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum { MAX_SAMPLES = 1 << 22 };

struct declip_transform {
    arena memory;
    size_t half, samples;
    const fft *plans;
    declip_complex *padded, *time, *spectrum;
};

declip_transform *declip_transform_create(int fft_len, int oversampling, declip_error *error)
{
    if (fft_len < 2 || fft_len % 2)
        return fail_null(error, "fft_len is %d: it must be even and positive", fft_len);
    if (oversampling < 1 || oversampling > MAX_SAMPLES / fft_len)
        return fail_null(error, "oversampling is %d: with %d bins it must be from 1 to %d", oversampling,
                         fft_len, MAX_SAMPLES / fft_len);
    declip_transform *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->half = (size_t)fft_len / 2;
    self->samples = (size_t)fft_len * (size_t)oversampling;
    self->plans = fft_of_size(&self->memory, self->samples);
    ARENA_ARRAYS(&self->memory, declip_complex, self->samples, &self->padded, &self->time, &self->spectrum);
    return object_checked(self, error);
}

void declip_transform_destroy(declip_transform *self)
{
    object_destroy(self);
}

static void scale_half(const declip_transform *self, declip_complex *out, const declip_complex *in,
                       float scale)
{
    volk_32f_s32f_multiply_32f((float *)out, (const float *)in, scale, (unsigned)(2 * self->half));
}

void declip_transform_to_time(declip_transform *self, declip_complex *samples, const declip_complex *bins)
{
    float scale = 1 / sqrtf(2 * (float)self->half);
    scale_half(self, self->padded, bins + self->half, scale);
    scale_half(self, self->padded + self->samples - self->half, bins, scale);
    fft_inverse(self->plans, self->time, self->padded);
    memcpy(samples, self->time, self->samples * sizeof *samples);
}

void declip_transform_to_bins(declip_transform *self, declip_complex *bins, const declip_complex *samples)
{
    float scale = sqrtf(2 * (float)self->half) / (float)self->samples;
    memcpy(self->time, samples, self->samples * sizeof *samples);
    fft_forward(self->plans, self->spectrum, self->time);
    scale_half(self, bins + self->half, self->spectrum, scale);
    scale_half(self, bins, self->spectrum + self->samples - self->half, scale);
}
