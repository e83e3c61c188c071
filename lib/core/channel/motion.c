/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/motion.h"

#include <string.h>

/* Lags are tried at steps of this many samples. */
static const float LAG_STEP = 0.25f;

/* The share of the span that lies before the strong path. */
static const float LEAD = 0.25f;

void motion_init(motion *self, arena *memory, const declip_plan *plan, size_t pilot_spacing)
{
    *self = (motion){plan, fft_of_size(memory, plan->bins), .span = plan->bins / pilot_spacing};
    ARENA_ARRAYS(memory, declip_complex, plan->bins, &self->taps, &self->sum, &self->response, &self->turned);
}

void motion_start(motion *self, size_t delay)
{
    self->first = delay + self->plan->bins - (size_t)(LEAD * (float)self->span);
    memset(self->sum, 0, self->plan->bins * sizeof *self->sum);
}

void undo_displacement(const declip_plan *plan, declip_complex *out, const declip_complex *bins,
                       displacement by)
{
    turn_bins(plan, out, bins, 1, -by.phase, 2 * M_PI * by.lag / (double)plan->bins);
}

/* From the products of the pilots and the sum's conjugate, which are in `response`. */
static declip_complex correlation_at(motion *self, float lag)
{
    declip_complex sum = 0;
    undo_displacement(self->plan, self->turned, self->response, (displacement){.lag = lag});
    for (size_t k = 0; k < self->plan->bins; k++)
        sum += self->turned[k];
    return sum;
}

static float find_lag(motion *self, float near, float reach)
{
    float best = near, top = 0;
    for (float lag = near - reach; lag <= near + reach; lag += LAG_STEP) {
        float size = cabsf(correlation_at(self, lag));
        best = size > top ? lag : best;
        top = fmaxf(size, top);
    }
    float below = cabsf(correlation_at(self, best - LAG_STEP)),
          above = cabsf(correlation_at(self, best + LAG_STEP));
    return best + LAG_STEP * parabolic_peak(below, top, above);
}

displacement motion_follow(motion *self, const declip_complex *pilots, displacement near, float reach)
{
    size_t bins = self->plan->bins;
    fft_forward(self->plans, self->response, self->sum);
    for (size_t k = 0; k < bins; k++)
        self->response[k] = pilots[k] * conjf(self->response[k]);
    displacement found = {.lag = find_lag(self, near.lag, reach)};
    found.phase =
        near.phase + remainderf(cargf(correlation_at(self, found.lag)) - near.phase, (float)(2 * M_PI));

    undo_displacement(self->plan, self->turned, pilots, found);
    fft_inverse(self->plans, self->taps, self->turned);
    for (size_t n = self->first; n < self->first + self->span; n++)
        self->sum[n % bins] += self->taps[n % bins];
    return found;
}
