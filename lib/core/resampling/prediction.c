/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "resampling/prediction.h"

#include "support/numeric.h"

#include <string.h>

enum { MAX_ORDER = 512, MAX_KNOWN = 8192 };

/* Once this share of the power is left to predict, further taps would fit the rounding. */
static const double LEAST_ERROR = 1e-10;

void predictor_init(predictor *self, arena *memory)
{
    self->forward = ARENA_ARRAY(memory, double, MAX_KNOWN);
    self->backward = ARENA_ARRAY(memory, double, MAX_KNOWN);
    self->taps = ARENA_ARRAY(memory, double, MAX_ORDER + 1);
    self->recent = ARENA_ARRAY(memory, double, MAX_ORDER);
}

/* Levinson's step, from the error filter of one order less. */
static void add_stage(double *taps, size_t order, double reflection)
{
    taps[order] = 0;
    for (size_t low = 0; low <= order / 2; low++) {
        double a = taps[low], b = taps[order - low];
        taps[low] = a + reflection * b;
        taps[order - low] = b + reflection * a;
    }
}

/* Fits the error filter to `known` values, which are both in `forward` and `backward`. Returns its order. */
static size_t fit(predictor *self, size_t known)
{
    double *forward = self->forward, *backward = self->backward, error = 1;
    size_t order = 0;
    self->taps[0] = 1;
    while (order < smaller(MAX_ORDER, known / 3) && error > LEAST_ERROR) {
        double product = 0, energy = 0;
        forward++;
        size_t count = known - order - 1;
        for (size_t i = 0; i < count; i++) {
            product += forward[i] * backward[i];
            energy += forward[i] * forward[i] + backward[i] * backward[i];
        }
        if (energy == 0)
            break;
        double reflection = -2 * product / energy;
        for (size_t i = 0; i < count; i++) {
            double ahead = forward[i];
            forward[i] += reflection * backward[i];
            backward[i] += reflection * ahead;
        }
        add_stage(self->taps, ++order, reflection);
        error *= 1 - reflection * reflection;
    }
    return order;
}

void predictor_continue(predictor *self, float *last, ptrdiff_t direction, size_t known, size_t count)
{
    known = smaller(known, MAX_KNOWN);
    double mean = 0, bound = 0;
    for (size_t age = 0; age < known; age++)
        mean += last[-direction * (ptrdiff_t)age] / (double)known;
    for (size_t age = 0; age < known; age++) {
        self->forward[age] = self->backward[age] = last[-direction * (ptrdiff_t)age] - mean;
        bound = fmax(bound, 2 * fabs(self->forward[age]));
    }
    memcpy(self->recent, self->forward, smaller(known, MAX_ORDER) * sizeof *self->recent);
    size_t order = fit(self, known);
    for (size_t i = 1; i <= count; i++) {
        double next = 0;
        for (size_t age = 0; age < order; age++)
            next -= self->taps[age + 1] * self->recent[age];
        memmove(self->recent + 1, self->recent, (MAX_ORDER - 1) * sizeof *self->recent);
        /* Rounding can make a filter unstable, and a decay ends in denormal numbers. */
        self->recent[0] = fabs(next) < 1e-20 * bound ? 0 : clamp(next, -bound, bound);
        last[direction * (ptrdiff_t)i] = (float)(mean + self->recent[0]);
    }
}
