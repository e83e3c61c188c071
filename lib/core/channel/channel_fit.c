/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/channel_fit.h"

#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

/* A delay between two samples spills onto the taps around it. */
enum { SPILL = 3, STEPS = 12 };

/* With guard bands, some tap patterns are all but invisible. This keeps noise from filling them. */
static const float RIDGE = 1e-4f;

void channel_fit_init(channel_fit *self, arena *memory, const declip_plan *plan, size_t span)
{
    size_t bins = plan->bins;
    *self = (channel_fit){.bins = bins, .span = span, .plans = fft_of_size(memory, bins)};
    tap_fit_init(&self->solver, memory, plan, smaller(span + 1 + 2 * SPILL, bins), 0, 1);
    ARENA_ARRAYS(memory, declip_complex, bins, &self->image, &self->spectrum);
    ARENA_ARRAYS(memory, float, bins, &self->taper, &self->profile, &self->summed);
    self->sounded = self->solver.gram; /* the weights of the one order */
    if (!arena_check(memory, NULL))
        return;
    memcpy(self->sounded, plan->is_data, bins * sizeof *self->sounded);
    channel_fit_prepare(self);
}

void channel_fit_prepare(channel_fit *self)
{
    sine_taper(self->taper, self->sounded, self->bins);
    self->solver.information[0] = (float)self->bins;
    for (size_t tap = 0; tap < self->solver.taps; tap++)
        self->solver.prior_precision[tap] = RIDGE * (float)self->bins;
}

static size_t wrap(const channel_fit *self, long delay)
{
    long bins = (long)self->bins;
    return (size_t)((delay % bins + bins) % bins);
}

/* Replaces each value of the profile by the sum of the `length` from it on, around the circle. */
static void sum_ahead(channel_fit *self, size_t length)
{
    float *in = self->profile, *out = self->summed;
    double sum = 0;
    for (size_t n = 0; n < length; n++)
        sum += in[n];
    for (size_t n = 0, next = length % self->bins; n < self->bins;
         n++, next = next + 1 < self->bins ? next + 1 : 0) {
        out[n] = (float)sum;
        sum += in[next] - in[n];
    }
    self->profile = out;
    self->summed = in;
}

/* An echo just outside the span does little harm, so the span's edges fall off smoothly: three moving sums
 * make a window with a flat top and parabolic shoulders. With hard edges, two echoes that nearly fit would
 * be placed as if the weaker were not there. */
long channel_fit_place(channel_fit *self)
{
    size_t bins = self->bins, best = 0, shoulder = smaller(self->span / 3, (bins - self->span) / 8);
    sum_ahead(self, self->span + 1 + 2 * shoulder);
    sum_ahead(self, shoulder + 1);
    sum_ahead(self, shoulder + 1);
    for (size_t n = 0; n < bins; n++)
        best = self->profile[n] > self->profile[best] ? n : best;

    float nearly = 0.995f * self->profile[best];
    long early = (long)best, late = early, reach = (long)(self->span + 2 * shoulder);
    while (late - early < reach && self->profile[wrap(self, early - 1)] >= nearly)
        early--;
    while (late - early < reach && self->profile[wrap(self, late + 1)] >= nearly)
        late++;
    return (long)wrap(self, (early + late + (long)(3 * bins)) / 2 + (long)(2 * shoulder)) - (long)bins / 2;
}

long channel_fit_locate(channel_fit *self, const declip_complex *rough)
{
    for (size_t k = 0; k < self->bins; k++)
        self->spectrum[k] = rough[k] * self->taper[k];
    fft_inverse(self->plans, self->image, self->spectrum);
    for (size_t n = 0; n < self->bins; n++)
        self->profile[n] = power_of(self->image[n]);
    return channel_fit_place(self);
}

/* The taps are kept from delay 0, so the bins are turned there and back. Most eigenvalues of the problem are
 * equal, so a few steps suffice at any size. */
void channel_fit_project(channel_fit *self, declip_complex *smooth, const declip_complex *rough, long first)
{
    tap_fit *solver = &self->solver;
    double slope = 2 * M_PI * (double)(first - SPILL) / (double)self->bins;
    turn_bins(solver->plan, self->spectrum, rough, 1, 0, slope);
    memset(solver->coefficients, 0, solver->taps * sizeof *solver->coefficients);
    tap_fit_correlate(solver, solver->gradient, self->spectrum);
    tap_fit_solve(solver, STEPS, 1e-30f);
    tap_fit_respond(solver, self->spectrum, solver->coefficients);
    turn_bins(solver->plan, self->spectrum, self->spectrum, 1, 0, -slope);
    volk_32fc_32f_multiply_32fc(smooth, self->spectrum, self->sounded, (unsigned)self->bins);
}

float channel_fit_leftover(const channel_fit *self, const declip_complex *smooth, const declip_complex *rough)
{
    float power = 0, sounded = 0;
    for (size_t k = 0; k < self->bins; k++) {
        power += self->sounded[k] ? power_of(rough[k] - smooth[k]) : 0;
        sounded += self->sounded[k];
    }
    float fitted = sounded * (float)self->solver.taps / (float)self->bins + 2;
    return power / fmaxf(sounded - fitted, 1);
}
