/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/channel_fit.h"

#include "support/numeric.h"

#include <string.h>

/* A delay between two samples spills onto the taps around it. */
enum { SPILL = 3, STEPS = 12 };

/* With guard bands, some tap patterns are all but invisible. This keeps noise from filling them. */
static const float RIDGE = 1e-4f;

void channel_fit_init(channel_fit *self, arena *memory, size_t bins, size_t span)
{
    *self = (channel_fit){.bins = bins, .span = span, .plans = fft_of_size(memory, bins)};
    declip_complex **arrays[] = {&self->taps, &self->residual, &self->direction, &self->image,
                                 &self->spectrum};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = ARENA_ARRAY(memory, declip_complex, bins);
    self->sounded = ARENA_ARRAY(memory, float, bins);
    self->taper = ARENA_ARRAY(memory, float, bins);
    self->profile = ARENA_ARRAY(memory, float, bins);
}

void channel_fit_prepare(channel_fit *self)
{
    size_t low = 0, high = self->bins;
    while (low < high && !self->sounded[low])
        low++;
    while (low < high && !self->sounded[high - 1])
        high--;
    for (size_t k = 0; k < self->bins; k++)
        self->taper[k] =
            self->sounded[k] ? sinf((float)M_PI * (float)(k + 1 - low) / (float)(high + 1 - low)) : 0;
}

static size_t wrap(const channel_fit *self, long delay)
{
    long bins = (long)self->bins;
    return (size_t)((delay % bins + bins) % bins);
}

long channel_fit_locate(channel_fit *self, const declip_complex *rough)
{
    size_t bins = self->bins, best = 0;
    for (size_t k = 0; k < bins; k++)
        self->spectrum[k] = rough[k] * self->taper[k];
    fft_inverse(self->plans, self->image, self->spectrum);

    double held = 0;
    for (size_t n = 0; n < self->span; n++)
        held += power_of(self->image[n]);
    for (size_t n = 0, last = self->span; n < bins; n++, last = last + 1 < bins ? last + 1 : 0) {
        held += power_of(self->image[last]);
        self->profile[n] = (float)held;
        held -= power_of(self->image[n]);
        best = self->profile[n] > self->profile[best] ? n : best;
    }

    float nearly = 0.995f * self->profile[best];
    long early = (long)best, late = early, reach = (long)self->span;
    while (late - early < reach && self->profile[wrap(self, early - 1)] >= nearly)
        early--;
    while (late - early < reach && self->profile[wrap(self, late + 1)] >= nearly)
        late++;
    return (long)wrap(self, (early + late + (long)(3 * bins)) / 2) - (long)bins / 2;
}

static size_t tap_count(const channel_fit *self)
{
    return smaller(self->span + 1 + 2 * SPILL, self->bins);
}

/* The taps are kept from index 0, so their response is turned by the delay of the first. */
static void respond(channel_fit *self, const declip_complex *taps)
{
    fft_forward(self->plans, self->spectrum, taps);
    for (size_t k = 0; k < self->bins; k++)
        self->spectrum[k] *= self->sounded[k];
}

static float inner_product(const declip_complex *a, const declip_complex *b, size_t count)
{
    float sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += along(a[i], b[i]);
    return sum;
}

static void delay_by(const channel_fit *self, declip_complex *out, const declip_complex *in, long delay)
{
    double complex step = cexp(-2 * I * M_PI * (double)delay / (double)self->bins), turn = 1;
    for (size_t k = 0; k < self->bins; k++, turn *= step)
        out[k] = self->sounded[k] ? in[k] * (declip_complex)turn : 0;
}

/* Conjugate gradients on the normal equations. Most eigenvalues are 1, so a few steps suffice at any size. */
void channel_fit_project(channel_fit *self, declip_complex *smooth, const declip_complex *rough, long first)
{
    size_t count = tap_count(self);
    float scale = 1 / (float)self->bins;
    delay_by(self, self->spectrum, rough, SPILL - first);
    fft_inverse(self->plans, self->image, self->spectrum);
    for (size_t n = 0; n < count; n++) {
        self->taps[n] = 0;
        self->direction[n] = self->residual[n] = self->image[n] * scale;
    }
    float error = inner_product(self->residual, self->residual, count), enough = 1e-9f * error + 1e-30f;
    for (int step = 0; step < STEPS && error > enough; step++) {
        respond(self, self->direction);
        fft_inverse(self->plans, self->image, self->spectrum);
        for (size_t n = 0; n < count; n++)
            self->image[n] = self->image[n] * scale + RIDGE * self->direction[n];
        float length = error / inner_product(self->direction, self->image, count), before = error;
        for (size_t n = 0; n < count; n++) {
            self->taps[n] += length * self->direction[n];
            self->residual[n] -= length * self->image[n];
        }
        error = inner_product(self->residual, self->residual, count);
        for (size_t n = 0; n < count; n++)
            self->direction[n] = self->residual[n] + error / before * self->direction[n];
    }
    respond(self, self->taps);
    delay_by(self, smooth, self->spectrum, first - SPILL);
}

float channel_fit_leftover(const channel_fit *self, const declip_complex *smooth, const declip_complex *rough)
{
    float power = 0, sounded = 0;
    for (size_t k = 0; k < self->bins; k++) {
        power += self->sounded[k] ? power_of(rough[k] - smooth[k]) : 0;
        sounded += self->sounded[k];
    }
    float fitted = sounded * (float)tap_count(self) / (float)self->bins + 2;
    return power / fmaxf(sounded - fitted, 1);
}
