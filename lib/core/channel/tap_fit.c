/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/tap_fit.h"

#include "support/numeric.h"

#include <string.h>

/* Below this share of the first step's gain, single precision has nothing more to give. */
static const float ROUNDING = 1e-9f;

void tap_fit_init(tap_fit *self, arena *memory, const declip_plan *plan, size_t taps, size_t lead,
                  size_t most_orders)
{
    size_t width = divide_up(plan->bins, MAX_LANES) * MAX_LANES, count = most_orders * taps;
    size_t pairs = most_orders * (most_orders + 1) / 2;
    *self = (tap_fit){.plan = plan,
                      .plans = fft_of_size(memory, plan->bins),
                      .taps = taps,
                      .lead = lead,
                      .width = width,
                      .orders = 1,
                      .information = ARENA_ARRAY(memory, float, most_orders),
                      .prior_precision = ARENA_ARRAY(memory, float, count),
                      .gram = ARENA_ARRAY(memory, float, (pairs * width)),
                      .spectra = ARENA_ARRAY(memory, declip_complex, most_orders * width)};
    ARENA_ARRAYS(memory, declip_complex, count, &self->coefficients, &self->gradient, &self->direction,
                 &self->image);
    ARENA_ARRAYS(memory, declip_complex, width, &self->bins, &self->delays);
}

void sine_taper(float *taper, const float *is_used, size_t bins)
{
    size_t low = 0, high = bins;
    while (low < high && !is_used[low])
        low++;
    while (low < high && !is_used[high - 1])
        high--;
    for (size_t k = 0; k < bins; k++)
        taper[k] = is_used[k] ? sinf((float)M_PI * (float)(k + 1 - low) / (float)(high + 1 - low)) : 0;
}

float *tap_fit_weights(const tap_fit *self, size_t order, size_t other)
{
    size_t high = larger(order, other);
    return self->gram + (high * (high + 1) / 2 + smaller(order, other)) * self->width;
}

void tap_fit_respond(tap_fit *self, declip_complex *bins, const declip_complex *taps)
{
    size_t count = self->plan->bins;
    memset(self->delays, 0, count * sizeof *taps);
    memcpy(self->delays + count - self->lead, taps, self->lead * sizeof *taps);
    memcpy(self->delays, taps + self->lead, (self->taps - self->lead) * sizeof *taps);
    fft_forward(self->plans, bins, self->delays);
}

void tap_fit_correlate(tap_fit *self, declip_complex *taps, const declip_complex *bins)
{
    fft_inverse(self->plans, self->delays, bins);
    memcpy(taps, self->delays + self->plan->bins - self->lead, self->lead * sizeof *taps);
    memcpy(taps + self->lead, self->delays, (self->taps - self->lead) * sizeof *taps);
}

/* image = the normal equations' matrix times direction. Returns the curvature along it. */
static float apply_matrix(tap_fit *self)
{
    size_t bins = self->plan->bins;
    for (size_t order = 0; order < self->orders; order++)
        tap_fit_respond(self, self->spectra + order * self->width, self->direction + order * self->taps);
    for (size_t order = 0; order < self->orders; order++) {
        memset(self->bins, 0, bins * sizeof *self->bins);
        for (size_t other = 0; other < self->orders; other++)
            self->plan->kernels->add_weighted(self->bins, self->bins, self->spectra + other * self->width,
                                              tap_fit_weights(self, order, other), 1, bins);
        tap_fit_correlate(self, self->image + order * self->taps, self->bins);
    }
    float curvature = 0;
    for (size_t i = 0; i < self->orders * self->taps; i++) {
        self->image[i] += self->prior_precision[i] * self->direction[i];
        curvature += along(self->image[i], self->direction[i]);
    }
    return curvature;
}

/* image = the gradient over the matrix's diagonal (Jacobi). Returns its product with the gradient. */
static float precondition(tap_fit *self)
{
    float gain = 0;
    for (size_t order = 0, i = 0; order < self->orders; order++)
        for (size_t tap = 0; tap < self->taps; tap++, i++) {
            self->image[i] = self->gradient[i] * (1 / (self->information[order] + self->prior_precision[i]));
            gain += along(self->image[i], self->gradient[i]);
        }
    return gain;
}

void tap_fit_solve(tap_fit *self, int most_steps, float slight_gain)
{
    size_t count = self->orders * self->taps;
    for (size_t i = 0; i < count; i++)
        self->gradient[i] -= self->prior_precision[i] * self->coefficients[i];
    float gain = precondition(self), enough = fmaxf(slight_gain, ROUNDING * gain);
    memcpy(self->direction, self->image, count * sizeof *self->image);
    for (int step = 0; step < most_steps && gain > enough; step++) {
        float length = gain / apply_matrix(self), before = gain;
        if (!isfinite(length))
            break;
        for (size_t i = 0; i < count; i++) {
            self->coefficients[i] += length * self->direction[i];
            self->gradient[i] -= length * self->image[i];
        }
        gain = precondition(self);
        for (size_t i = 0; i < count; i++)
            self->direction[i] = self->image[i] + gain / before * self->direction[i];
    }
}
