/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/noise_fit.h"

#include "support/median.h"
#include "support/numeric.h"

#include <string.h>

enum { FIT_PASSES = 3 };

/* In standard deviations: how far a row or a bin must stand out, and the signal's share from 0. */
static const float ROW_SIGNIFICANCE = 3.5f, BIN_SIGNIFICANCE = 3.5f, SHARE_SIGNIFICANCE = 2;

/* The noise falls by no more than this in one step, since distortion that is overrated hides it. */
static const float MAX_FALL = 0.4f;

/* Received bins have about unit power, and no radio is cleaner than this. */
static const float LEAST_NOISE = 1e-5f, MOST_NOISE = 1e8f;

typedef struct noise_line {
    float floor, share;
} noise_line;

void noise_fit_init(noise_fit *self, arena *memory, segment *rows)
{
    size_t width = rows->format->row, count = segment_most_rows(rows->format);
    *self = (noise_fit){.rows = rows, .errors = ARENA_ARRAY(memory, float, (count * width))};
    ARENA_ARRAYS(memory, float, width, &self->targets, &self->information, &self->channel_power);
    ARENA_ARRAYS(memory, float, count, &self->scales, &self->deviations, &self->sorted);
}

/* Each row's scale by one step of Fisher's scoring. Those near the median all get the median. */
static float scale_rows(noise_fit *self)
{
    segment *rows = self->rows;
    size_t width = rows->format->row;
    for (size_t i = 0; i < rows->count; i++) {
        tone_model model = segment_model(rows, &rows->rows[i]);
        fisher_sums sums = rows->kernels->measure_errors(self->errors + i * width, &model, width);
        self->sorted[i] = self->scales[i] = (float)clamp(model.noise_scale + sums.score / sums.information,
                                                         MAX_FALL * model.noise_scale, MOST_NOISE);
        self->deviations[i] = 1 / sqrtf(sums.information);
    }
    float median = median_of(self->sorted, rows->count);
    for (size_t i = 0; i < rows->count; i++) {
        segment_row *row = &rows->rows[i];
        float deviation =
            self->deviations[i] * fmaxf(median / row->noise_scale, fminf(1, median / self->scales[i]));
        row->noise_scale =
            fabsf(self->scales[i] - median) > ROW_SIGNIFICANCE * deviation ? self->scales[i] / median : 1;
    }
    return median;
}

static void score_bins(noise_fit *self)
{
    segment *rows = self->rows;
    size_t width = rows->format->row;
    memset(self->targets, 0, width * sizeof *self->targets);
    memset(self->information, 0, width * sizeof *self->information);
    for (size_t i = 0; i < rows->count; i++) {
        tone_model model = segment_model(rows, &rows->rows[i]);
        rows->kernels->score_noise(self->targets, self->information, self->errors + i * width, &model, width);
    }
    for (size_t k = 0; k < width; k++) {
        self->targets[k] = rows->noise[k] + self->targets[k] / (self->information[k] + 1e-30f);
        self->channel_power[k] = power_of(rows->response[k]);
    }
}

static float line_at(const noise_fit *self, noise_line line, size_t k)
{
    return line.floor + line.share * self->channel_power[k];
}

/* A bin's variance about the model, noise and distortion together, if its noise were on the line. */
static float variance_on_line(const noise_fit *self, noise_line line, size_t k)
{
    float distortion = sqrtf((float)self->rows->count / self->information[k]) - self->rows->noise[k];
    return line_at(self, line, k) + fmaxf(distortion, 0);
}

/* The mean of a few squared errors has a longer tail than a normal one. */
static bool stands_out(const noise_fit *self, noise_line line, size_t k)
{
    float count = (float)self->rows->count, limit = BIN_SIGNIFICANCE * (1 / sqrtf(count) + 1 / count);
    return self->targets[k] - line_at(self, line, k) > limit * variance_on_line(self, line, k);
}

/* Weighted least squares, over the bins that do not stand out from the last line. */
static noise_line fit_line(const noise_fit *self, noise_line last, bool is_first)
{
    double sum = 1e-30, power = 0, power_power = 0, target = 0, power_target = 0;
    for (size_t k = 0; k < self->rows->format->bins; k++) {
        if (!(self->information[k] > 0) || (!is_first && stands_out(self, last, k)))
            continue;
        double weight = is_first ? self->information[k]
                                 : (double)self->rows->count / pow(variance_on_line(self, last, k), 2);
        sum += weight;
        power += weight * self->channel_power[k];
        power_power += weight * self->channel_power[k] * self->channel_power[k];
        target += weight * self->targets[k];
        power_target += weight * self->channel_power[k] * self->targets[k];
    }
    double spread = power_power - power * power / sum, rise = power_target - power * target / sum;
    double share = rise > SHARE_SIGNIFICANCE * sqrt(spread) && spread > 0 ? rise / spread : 0;
    share = clamp(share, 0, fmax(0.95 * target / power, 0));
    return (noise_line){(float)clamp((target - share * power) / sum, LEAST_NOISE, MOST_NOISE), (float)share};
}

float noise_fit_update(noise_fit *self)
{
    segment *rows = self->rows;
    size_t bins = rows->format->bins;
    float scale = scale_rows(self), least = INFINITY;
    for (size_t k = 0; k < bins; k++) {
        least = fminf(least, MAX_FALL * rows->noise[k]);
        rows->noise[k] *= scale;
    }
    score_bins(self);
    noise_line line = {0};
    for (int pass = 0; pass < FIT_PASSES; pass++)
        line = fit_line(self, line, pass == 0);
    for (size_t k = 0; k < bins; k++) {
        bool is_own = self->information[k] > 0 && stands_out(self, line, k);
        rows->noise[k] = (float)clamp(is_own ? self->targets[k] : line_at(self, line, k), least, MOST_NOISE);
    }
    return scale;
}
