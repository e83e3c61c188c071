/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/saturation.h"

#include "support/numeric.h"

#include <string.h>

/* Fewer saturated values than this cost less than a noise of their own would, and more leave too little. */
static const float LEAST_SHARE = 0.03f, MOST_SHARE = 0.8f;

/* Dividing one normal by another can leave no precision. At least these shares of it are kept. */
static const float MIN_PRIOR_SHARE = 0.05f, MIN_NOISE_SHARE = 0.02f;

/* Samples that are this square may be much more so between them. A rise by less than the second is chance. */
static const float HINT_OF_RAILS = 0.12f, LEAST_RISE = 0.03f;

enum { VARIANCE_STEPS = 2, GLANCE_STEP = 5 /* rows */ };

/* Means over a row's values, in units of the prediction's variance. */
typedef struct value_sums {
    float square, curvature;
} value_sums;

void saturation_init(saturation *self, arena *memory, segment *rows)
{
    size_t width = rows->format->row;
    *self = (saturation){
        .rows = rows, .seen = ARENA_ARRAY(memory, declip_complex, segment_most_rows(rows->format) * width)};
    ARENA_ARRAYS(memory, declip_complex, width, &self->bins, &self->predicted, &self->scores);
}

static declip_complex *seen_in(const saturation *self, const segment_row *row)
{
    return self->seen + (size_t)(row - self->rows->rows) * self->rows->format->bins;
}

/* Makes the bins those of a window that starts `delay` samples later. */
static void advance_bins(const saturation *self, declip_complex *bins, double delay)
{
    const declip_frame_format *format = self->rows->format;
    double step = 2 * M_PI * delay / (double)format->bins;
    if (delay != 0)
        turn_bins(format->plan, bins, bins, 1, step * lock_carrier_offset(self->rows->lock, format), step);
}

/* Into `predicted`, from `bins`, which it spoils. */
static void predict_samples(saturation *self, const segment_row *row)
{
    advance_bins(self, self->bins, self->delay);
    window_to_samples(&self->rows->windows, self->rows->lock, self->predicted, self->bins, row->window,
                      row->slip);
}

/* Each value's expected error, over the deviation. */
static value_sums score_values(saturation *self, const segment_row *row, float deviation)
{
    const float *seen = (const float *)seen_in(self, row);
    const float *predicted = (const float *)self->predicted;
    float *scores = (float *)self->scores;
    size_t count = 2 * self->rows->format->bins;
    value_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        float error = (seen[i] - predicted[i]) / deviation, variance = 0;
        float side = rail_side(&self->limits, i, seen[i]);
        if (side != 0) {
            float limit = side > 0 ? self->limits.high[i % 2] : self->limits.low[i % 2];
            tail_moments tail = normal_tail(side * (limit - predicted[i]) / deviation);
            error = side * tail.mean;
            variance = tail.variance;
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
    predict_samples(self, row);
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
    advance_bins(self, row->received, -self->delay);
    row->noise_scale = total / sums.curvature - fminf(variance, (1 - MIN_NOISE_SHARE) * total);
}

/* Fills in `seen` at this delay, and looks for its rails. */
static rails look_at(saturation *self, double delay)
{
    segment *rows = self->rows;
    size_t bins = rows->format->bins;
    self->delay = delay;
    for (const segment_row *row = rows->rows; row < rows->rows + rows->count; row++) {
        const declip_complex *samples = rows->lock->origin + row->window + row->slip;
        if (delay != 0) {
            window_read(&rows->windows, rows->lock, self->bins, row->window, row->slip);
            predict_samples(self, row);
            samples = self->predicted;
        }
        memcpy(seen_in(self, row), samples, bins * sizeof *samples);
    }
    return find_rails(self->seen, rows->count * bins, 1);
}

/* Most segments have no rails, and a few of their rows show that. */
static bool may_have_rails(saturation *self)
{
    const segment *rows = self->rows;
    size_t bins = rows->format->bins, count = 0;
    for (size_t i = 0; i < rows->count; i += GLANCE_STEP, count += bins)
        memcpy(self->seen + count, rows->lock->origin + rows->rows[i].window, bins * sizeof *self->seen);
    rails found = find_rails(self->seen, count, 1);
    return found.is_sharp || found.squareness > HINT_OF_RAILS / 2;
}

/* A converter that ran at the modem's rate is squarest at its own instants. Four delays give the phase of
 * that cycle. */
static rails find_converter(saturation *self)
{
    rails found = look_at(self, 0);
    if (found.is_sharp || !(found.squareness > HINT_OF_RAILS))
        return found;
    float late = look_at(self, 0.25).squareness, early = look_at(self, -0.25).squareness;
    declip_complex cycle = complex_of(found.squareness - look_at(self, 0.5).squareness, late - early);
    return look_at(self, cabsf(cycle) > LEAST_RISE ? cargf(cycle) / (2 * M_PI) : 0);
}

bool saturation_start(saturation *self)
{
    segment *rows = self->rows;
    const declip_frame_format *format = rows->format;
    self->limits = may_have_rails(self) ? find_converter(self) : (rails){0};
    self->is_saturated = self->limits.share > LEAST_SHARE && self->limits.share < MOST_SHARE;
    if (!self->is_saturated)
        return false;

    float power = 2 * powf(unsaturated_deviation(&self->limits) * rows->lock->scale, 2);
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
