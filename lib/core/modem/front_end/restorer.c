/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/front_end/restorer.h"

#include <string.h>
#include <volk/volk.h>

enum { LEAST_LENGTH = 1024, MODEM_SAMPLES = 400 /* the fewest in a block */, GROUP = 16 /* bins */ };
enum { BLOCKS_UNSEEN = 15, LEAST_CORNERS = 8 };

/* The table of a normal tail runs over these bounds, in deviations. */
enum { FIRST_BOUND = -5, LAST_BOUND = 11, STEPS_A_DEVIATION = 32 };
enum { TAILS = (LAST_BOUND - FIRST_BOUND) * STEPS_A_DEVIATION };

static const float RISE = 1.25f, MOST_SHARE = 0.85f;
static const float LEAST_GAIN = 0.05f;     /* of the Wiener filter, since an empty band still holds noise */
static const float MIXED_BLUR = 0.03f;     /* a mixer adds none, so more is not a converter's square */
static const float LEAST_EMPTYING = 0.15f; /* the fall in spectral flatness that is no chance */
static const float CORNER = 0.96f;         /* of the greatest power */
static const float CORNERS_AGREE = 0.5f;   /* of the most that their sum could be */

/* How a mixer behind the converter has turned its square: by phase + step * n radians at sample n. */
typedef struct square_turn {
    double phase, step;
} square_turn;

static size_t taper_length(const restorer *self)
{
    return self->margin * 2 / 3;
}

void restorer_init(restorer *self, arena *memory, const kernel_set *kernels, double rate_ratio)
{
    size_t length = LEAST_LENGTH;
    while ((double)length < MODEM_SAMPLES * rate_ratio)
        length *= 2;
    *self = (restorer){.kernels = kernels,
                       .rate_ratio = rate_ratio,
                       .length = length,
                       .margin = length * 3 / 32,
                       .plans = fft_of_size(memory, length),
                       .taper = ARENA_ARRAY(memory, float, length),
                       .gains = ARENA_ARRAY(memory, float, length),
                       .tails = ARENA_ARRAY(memory, tail_moments, TAILS),
                       .saturated = ARENA_ARRAY(memory, saturated_value, 2 * length)};
    ARENA_ARRAYS(memory, declip_complex, length, &self->held, &self->upright, &self->estimate,
                 &self->predicted, &self->extrinsic, &self->spectrum);
    self->filled = self->margin;
    /* Tukey's window, so that the block's ends do not fill the empty band. */
    for (size_t n = 0; self->taper && n < length; n++) {
        double rise = ((double)smaller(n, length - 1 - n) + 0.5) / (double)taper_length(self);
        self->taper[n] = (float)raised_cosine(rise);
    }
    for (size_t i = 0; self->tails && i < TAILS; i++)
        self->tails[i] = normal_tail(FIRST_BOUND + ((float)i + 0.5f) / STEPS_A_DEVIATION);
}

/* Puts the fourth power of the direction of each corner of the square in `estimate`, and 0 elsewhere. Returns
 * their number. */
static size_t mark_corners(restorer *self)
{
    float *powers = self->gains;
    uint32_t top;
    volk_32fc_magnitude_squared_32f(powers, self->held, (unsigned)self->length);
    volk_32f_index_max_32u(&top, powers, (unsigned)self->length);
    size_t count = 0;
    memset(self->estimate, 0, self->length * sizeof *self->estimate);
    for (size_t n = 0; n < self->length; n++)
        if (powers[n] > CORNER * powers[top]) {
            declip_complex doubled = self->held[n] * self->held[n] / powers[n];
            self->estimate[n] = -doubled * doubled;
            count++;
        }
    return count;
}

/* Least squares on the corners' angles about `turn`, which is that of their fourth powers. */
static square_turn refine_turn(const restorer *self, square_turn turn)
{
    double count = 0, time = 0, time_time = 0, angle = 0, time_angle = 0;
    for (size_t n = 0; n < self->length; n++)
        if (self->estimate[n] != 0) {
            double at = (double)n,
                   miss = remainder(cargf(self->estimate[n]) - turn.phase - turn.step * at, 2 * M_PI);
            count++;
            time += at;
            time_time += at * at;
            angle += miss;
            time_angle += at * miss;
        }
    double slope = (time_angle - time * angle / count) / (time_time - time * time / count);
    return (square_turn){turn.phase + (angle - slope * time) / count, turn.step + slope};
}

/* The samples that saturated in both I and Q have the greatest power, and their fourth powers are a tone. */
static bool find_turn(restorer *self, square_turn *turn)
{
    size_t corners = mark_corners(self);
    if (corners < LEAST_CORNERS)
        return false;
    uint32_t top;
    fft_forward(self->plans, self->spectrum, self->estimate);
    volk_32fc_index_max_32u(&top, self->spectrum, (unsigned)self->length);
    if (cabsf(self->spectrum[top]) < CORNERS_AGREE * (float)corners)
        return false;
    square_turn fourfold = {cargf(self->spectrum[top]), 2 * M_PI * top / (double)self->length};
    fourfold = refine_turn(self, fourfold);
    *turn = (square_turn){fourfold.phase / 4, fourfold.step / 4};
    return true;
}

/* Tapers the block into `estimate`, and lists its saturated values. */
static void list_saturated(restorer *self, const declip_complex *samples)
{
    const float *values = (const float *)samples;
    volk_32fc_32f_multiply_32fc(self->estimate, samples, self->taper, (unsigned)self->length);
    size_t count = 0;
    for (uint32_t i = 0; i < 2 * self->length; i++) {
        float side = rail_side(&self->limits, i, values[i]);
        self->saturated[count] = (saturated_value){i, side, values[i] * self->taper[i / 2]};
        count += side != 0;
    }
    self->saturated_count = count;
}

/* Sets each saturated value to its mean beyond the rail, given a prediction that is off by `deviation`.
 * Returns the share of the prediction's variance that is left, over all values. */
static float consult_rails(restorer *self, float deviation)
{
    const float *predicted = (const float *)self->predicted;
    float *estimate = (float *)self->estimate, left = 0, scale = STEPS_A_DEVIATION / deviation;
    for (const saturated_value *at = self->saturated; at < self->saturated + self->saturated_count; at++) {
        float shortfall = at->side * (at->bound - predicted[at->index]);
        float place = shortfall * scale - FIRST_BOUND * STEPS_A_DEVIATION;
        place = place > 0 ? place : 0;
        place = place < TAILS - 1 ? place : TAILS - 1;
        tail_moments tail = self->tails[(int)place];
        float step = deviation * tail.mean;
        estimate[at->index] = predicted[at->index] + at->side * (step > shortfall ? step : shortfall);
        left += tail.variance;
    }
    return (float)clamp(left / (float)(2 * self->length), 1e-4, 0.9);
}

static float group_power(const restorer *self, size_t group)
{
    float power = 1e-30f;
    for (size_t k = group * GROUP; k < (group + 1) * GROUP; k++)
        power += power_of(self->spectrum[k]);
    return power;
}

/* The spectral flatness of `estimate`: the logarithm of the geometric mean over the arithmetic mean. */
static float measure_flatness(restorer *self)
{
    size_t groups = self->length / GROUP;
    float logarithms = 0, sum = 0;
    fft_forward(self->plans, self->spectrum, self->estimate);
    for (size_t group = 0; group < groups; group++) {
        float power = group_power(self, group);
        logarithms += logf(power);
        sum += power;
    }
    return logarithms / (float)groups - logf(sum / (float)groups);
}

/* From `extrinsic`, whose values are off by `variance`, to the next prediction. Returns its variance. */
static float consult_spectrum(restorer *self, float variance)
{
    size_t length = self->length, groups = length / GROUP;
    float floor = 2 * variance * (float)(length * GROUP), mean_gain = 0;
    fft_forward(self->plans, self->spectrum, self->extrinsic);
    for (size_t group = 0; group < groups; group++) {
        self->gains[group] = (float)clamp(1 - floor / group_power(self, group), LEAST_GAIN, 1);
        mean_gain += self->gains[group] / (float)groups;
    }
    mean_gain = fminf(mean_gain, 0.99f);
    for (size_t group = 0; group < groups; group++) {
        float gain = (self->gains[group] - mean_gain) / ((1 - mean_gain) * (float)length);
        for (size_t k = group * GROUP; k < (group + 1) * GROUP; k++)
            self->spectrum[k] *= gain;
    }
    fft_inverse(self->plans, self->predicted, self->spectrum);
    return variance * mean_gain / (1 - mean_gain);
}

/* More saturation takes more passes. With little of the band empty, later ones only trust their own errors.
 */
static int passes_needed(const restorer *self)
{
    return self->rate_ratio < 1.5 ? 3 : 3 + (int)(8 * self->limits.share);
}

static void run_passes(restorer *self)
{
    float deviation = unsaturated_deviation(&self->limits);
    memset(self->predicted, 0, self->length * sizeof *self->predicted);
    float left = consult_rails(self, deviation);
    for (int pass = passes_needed(self); pass > 0; pass--) {
        float boost = 1 / (1 - left);
        for (size_t n = 0; n < self->length; n++)
            self->extrinsic[n] = self->predicted[n] + (self->estimate[n] - self->predicted[n]) * boost;
        deviation = sqrtf(consult_spectrum(self, deviation * deviation * left * boost)) + 1e-30f;
        left = consult_rails(self, deviation);
    }
}

/* Leaves the result in `estimate`, or returns false. A strong tone can look like blurred rails, and a filter
 * may have cleared the empty band already. So with those, the result must have emptied the band further. */
static bool restore(restorer *self, const declip_complex *samples, float most_blur)
{
    rails *limits = &self->limits;
    *limits = find_rails(samples, self->length, self->rate_ratio);
    if (limits->blur > most_blur || (!limits->is_sharp && limits->share >= MOST_SHARE))
        *limits = (rails){0};
    if (!(limits->share > 0 && limits->share < MOST_SHARE))
        return false;
    list_saturated(self, samples);
    float flatness = limits->is_sharp ? 0 : measure_flatness(self);
    run_passes(self);
    if (!limits->is_sharp && !(measure_flatness(self) < flatness - LEAST_EMPTYING))
        *limits = (rails){0};
    return limits->share > 0;
}

static bool restore_block(restorer *self)
{
    if (restore(self, self->held, INFINITY))
        return true;
    square_turn turn;
    if (self->limits.share > 0 || !find_turn(self, &turn))
        return false;
    self->kernels->rotate(self->upright, self->held, 0, 1, -turn.phase, -turn.step, self->length);
    if (!restore(self, self->upright, MIXED_BLUR))
        return false;
    self->kernels->rotate(self->estimate, self->estimate, 0, 1, turn.phase, turn.step, self->length);
    return true;
}

/* The block, restored if it needs that. */
static const declip_complex *examine_block(restorer *self)
{
    float energy;
    volk_32f_x2_dot_prod_32f(&energy, (const float *)self->held, (const float *)self->held,
                             (unsigned)(2 * self->length));
    if (self->unseen && energy <= RISE * self->clean_energy) {
        self->unseen--;
        return self->held;
    }
    /* A block in which saturation starts or ends may not show it, so only the second clean one counts. */
    bool was_saturated = self->limits.share > 0, is_restored = restore_block(self);
    bool is_steady = energy <= RISE * self->clean_energy;
    self->unseen = is_steady && !was_saturated && !self->limits.share ? BLOCKS_UNSEEN : 0;
    self->clean_energy = energy;
    return is_restored ? self->estimate : self->held;
}

static void start_next_block(restorer *self)
{
    self->filled = 2 * self->margin;
    memmove(self->held, self->held + self->length - self->filled, self->filled * sizeof *self->held);
}

sample_run restorer_take(restorer *self, sample_run *in)
{
    if (self->filled == self->length)
        start_next_block(self);
    sample_run fresh = split_off(in, self->length - self->filled);
    memcpy(self->held + self->filled, fresh.samples, fresh.count * sizeof *self->held);
    self->filled += fresh.count;
    if (self->filled < self->length)
        return (sample_run){self->held, 0};
    return (sample_run){examine_block(self) + self->margin, self->length - 2 * self->margin};
}

sample_run restorer_flush(restorer *self)
{
    if (self->filled == self->length)
        start_next_block(self);
    size_t count = self->filled - self->margin, taper = taper_length(self);
    memset(self->held + self->filled, 0, (self->length - self->filled) * sizeof *self->held);
    memcpy(self->extrinsic, examine_block(self), (self->length - taper) * sizeof *self->held);
    memcpy(self->extrinsic + self->length - taper, self->held + self->length - taper,
           taper * sizeof *self->held);
    memset(self->held, 0, self->margin * sizeof *self->held);
    self->filled = self->margin;
    self->unseen = 0;
    return (sample_run){self->extrinsic + self->margin, count};
}
