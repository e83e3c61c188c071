/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/saturation.h"

#include "support/numeric.h"

#include <string.h>

/* Fewer saturated values than this cost less than a noise of their own would, and more leave too little. */
static const float LEAST_SHARE = 0.03f, MOST_SHARE = 0.8f;

/* Dividing one normal by another can leave no precision. At least these shares of it are kept. */
static const float MIN_PRIOR_SHARE = 0.05f, MIN_NOISE_SHARE = 0.02f;

enum { VARIANCE_STEPS = 2 };

/* Means over a row's values, in units of the prediction's variance. */
typedef struct value_sums {
    float square, curvature;
} value_sums;

void saturation_init(saturation *self, arena *memory, segment *rows)
{
    size_t width = rows->format->row;
    *self = (saturation){.rows = rows,
                         .bins = ARENA_ARRAY(memory, declip_complex, width),
                         .predicted = ARENA_ARRAY(memory, declip_complex, width),
                         .scores = ARENA_ARRAY(memory, declip_complex, width)};
}

/* E[t] for a standard normal t that is above z (the inverse of Mills' ratio). */
static float tail_mean(float z)
{
    return z > 5 ? z + 1 / (z + 2 / z)
                 : sqrtf(2 / (float)M_PI) * expf(-z * z / 2) / erfcf(z / (float)M_SQRT2);
}

/* Each value's expected error, over the deviation. */
static value_sums score_values(saturation *self, const segment_row *row, float deviation)
{
    const float *seen = (const float *)(self->rows->lock->origin + row->window + row->slip);
    const float *predicted = (const float *)self->predicted;
    float *scores = (float *)self->scores;
    size_t count = 2 * self->rows->format->bins;
    value_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        float error = (seen[i] - predicted[i]) / deviation, variance = 0;
        if (seen[i] <= self->limits.low || seen[i] >= self->limits.high) {
            float side = copysignf(1, seen[i]), mean = tail_mean(side * error);
            variance = fmaxf(1 - mean * (mean - side * error), 0);
            error = side * mean;
        }
        scores[i] = error;
        sums.square += error * error + variance;
        sums.curvature += 1 - variance;
    }
    return (value_sums){sums.square / (float)count, fmaxf(sums.curvature / (float)count, 0.01f)};
}

/* From a prediction in self->bins that is off by `variance` on each bin. The row's own errors say how far off
 * it really is, noise included, by `steps` of expectation-maximisation from `total`. */
static void restore_row(saturation *self, segment_row *row, float variance, float total, int steps)
{
    segment *rows = self->rows;
    const frame_lock *lock = rows->lock;
    window_to_samples(&rows->windows, lock, self->predicted, self->bins, row->window, row->slip);
    float deviation;
    value_sums sums;
    for (int step = 0;; step++, total *= 1 + (sums.square - 1) / sums.curvature) {
        total = (float)clamp(total, 1e-5, 1e5);
        deviation = sqrtf(total / 2) / lock->scale;
        sums = score_values(self, row, deviation);
        sums.square = fmaxf(sums.square, 1 - 0.8f * sums.curvature);
        if (step == steps)
            break;
    }
    for (size_t n = 0; n < rows->format->bins; n++)
        self->predicted[n] += self->scores[n] * (deviation / sums.curvature);
    window_to_bins(&rows->windows, lock, row->received, self->predicted, row->window, row->slip);
    row->noise_scale = total / sums.curvature - fminf(variance, (1 - MIN_NOISE_SHARE) * total);
}

/* The rail's level, in deviations, beyond which a normal value lies with this chance. By bisection. */
static float rail_in_deviations(float share)
{
    float low = 0, high = 4;
    for (int step = 0; step < 16; step++)
        *(erfcf((low + high) / 2 / (float)M_SQRT2) > share ? &low : &high) = (low + high) / 2;
    return high;
}

bool saturation_start(saturation *self)
{
    segment *rows = self->rows;
    const declip_frame_format *format = rows->format;
    const segment_row *first = rows->rows, *last = first + rows->count - 1;
    long start = first->window + first->slip, end = last->window + last->slip + (long)format->bins;
    self->limits = find_rails(rows->lock->origin + start, end > start ? (size_t)(end - start) : 0);
    self->is_saturated = self->limits.share > LEAST_SHARE && self->limits.share < MOST_SHARE;
    if (!self->is_saturated)
        return false;

    float deviation = (self->limits.high - self->limits.low) / 2 / rail_in_deviations(self->limits.share);
    float power = 2 * powf(deviation * rows->lock->scale, 2);
    memset(self->bins, 0, format->row * sizeof *self->bins);
    for (size_t k = 0; k < format->bins; k++)
        rows->noise[k] = 1;
    for (size_t i = 0; i < rows->count; i++)
        restore_row(self, &rows->rows[i], power, power, 0);
    return true;
}

/* The posterior of channel * (what was sent) on each bin, into self->bins. Returns its mean variance. */
static float find_posterior(saturation *self, const segment_row *row)
{
    tone_model model = segment_model(self->rows, row);
    size_t bins = self->rows->format->bins;
    float noise = model.noise_scale, variance = 0;
    for (size_t k = 0; k < bins; k++) {
        declip_complex channel = model.channel[k] * model.is_observed[k];
        declip_complex expected = channel * (model.slope * model.mean[k] + model.offset[k]);
        float power = power_of(channel), scatter = model.distortion * power,
              share = scatter / (scatter + noise);
        self->bins[k] = expected + share * (model.received[k] - expected);
        variance +=
            share * noise + (1 - share) * (1 - share) * model.slope * model.slope * power * model.variance[k];
    }
    return variance / (float)bins;
}

void saturation_update(saturation *self)
{
    segment *rows = self->rows;
    for (segment_row *row = rows->rows; row < rows->rows + rows->count; row++) {
        float noise = row->noise_scale,
              own_share = fminf(find_posterior(self, row) / noise, 1 - MIN_PRIOR_SHARE);
        for (size_t k = 0; k < rows->format->bins; k++)
            self->bins[k] = (self->bins[k] - own_share * row->received[k]) * (1 / (1 - own_share));
        float variance = noise * own_share / (1 - own_share);
        restore_row(self, row, variance, variance + 0.1f * noise, VARIANCE_STEPS);
    }
}
