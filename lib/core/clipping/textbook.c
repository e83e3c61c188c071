/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/textbook.h>

#include "clipping/textbook_options.h"
#include "plan/plan_internal.h"
#include "support/error.h"
#include "support/random.h"

#include <float.h>
#include <string.h>

static const double KNEE_OVER_RMS = 4; /* the amplitude that the mu-law calls 1 */
static const float MAX_EXPONENT = 30;  /* keeps the expander finite on any input */
static const uint64_t CANDIDATE_SEED = 1996;
static const declip_complex QUARTER_TURNS[] = {1, I, -1, -I};

struct declip_textbook {
    arena memory;
    const declip_plan *plan;
    textbook_options options;
    size_t grid;
    const fft *grid_fft;
    declip_complex *given, *bins, *samples; /* bins are followed by zeros up to the grid's length */
    declip_complex **partial;               /* each block's own samples */
    float mu_slope, mu_gain;                /* x becomes mu_gain * ln(1 + mu_slope * x) */
};

/* The gain that keeps the power of a Rayleigh envelope, by the midpoint rule. */
static void scale_compander(declip_textbook *self)
{
    const double step = 0.01, rms = sqrt(self->plan->mean_power);
    double power = 0;
    for (double x = step / 2; x < 6; x += step)
        power += pow(log1p(self->options.mu * x / KNEE_OVER_RMS), 2) * 2 * x * exp(-x * x) * step;
    self->mu_slope = (float)(self->options.mu / (KNEE_OVER_RMS * rms));
    self->mu_gain = power > 0 ? (float)(rms / sqrt(power)) : 0;
}

declip_textbook *declip_textbook_create(const declip_plan *plan, const char *method, declip_error *error)
{
    textbook_options options;
    if (!textbook_options_parse(&options, method ? method : "", error))
        return NULL;
    if ((size_t)options.blocks > plan->options.data_count)
        return fail_null(error, "blocks is %d: the plan has only %zu data carriers", options.blocks,
                         plan->options.data_count);
    declip_textbook *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->plan = arena_share(&self->memory, plan);
    self->options = options;
    self->grid = plan->bins * (size_t)options.oversampling;
    self->grid_fft = fft_of_size(&self->memory, self->grid);
    self->given = ARENA_ARRAY(&self->memory, declip_complex, self->grid);
    self->bins = ARENA_ARRAY(&self->memory, declip_complex, self->grid);
    self->samples = ARENA_ARRAY(&self->memory, declip_complex, self->grid);
    self->partial = ARENA_ARRAY(&self->memory, declip_complex *, (size_t)options.blocks + 1);
    for (int block = 0; self->partial && block < options.blocks; block++)
        self->partial[block] = ARENA_ARRAY(&self->memory, declip_complex, self->grid);
    scale_compander(self);
    return object_checked(self, error);
}

void declip_textbook_destroy(declip_textbook *self)
{
    object_destroy(self);
}

uint32_t declip_textbook_candidates(const declip_textbook *self)
{
    return (uint32_t)self->options.candidates;
}

/* The block of the data carrier that is `rank` places up from the lowest. */
static int block_of(const declip_textbook *self, size_t rank)
{
    return (int)(rank * (size_t)self->options.blocks / self->plan->options.data_count);
}

/* In quarter turns. A candidate's number has one digit for each block but the first. */
static unsigned block_turn(const declip_textbook *self, uint32_t candidate, int block)
{
    if (block == 0)
        return 0;
    return self->options.phases == 2 ? 2 * (candidate >> (block - 1) & 1) : candidate >> 2 * (block - 1) & 3;
}

/* Turns the given data carriers as the candidate says, or with `direction` -1 turns them back. */
static void turn(const declip_textbook *self, declip_complex *turned, uint32_t candidate, int direction)
{
    random_stream random = random_start(RANDOM_SCRAMBLER, CANDIDATE_SEED, candidate);
    for (size_t bin = 0, rank = 0; bin < self->plan->bins; bin++) {
        unsigned quarters = 0;
        if (candidate && self->plan->roles[bin] == DECLIP_DATA)
            quarters = self->options.method == SELECTED_MAPPING
                           ? random_below(&random, 4)
                           : block_turn(self, candidate, block_of(self, rank++));
        turned[bin] = self->given[bin] * QUARTER_TURNS[(unsigned)direction * quarters % 4];
    }
}

/* Whatever is not data, such as a pilot, goes with the first block. */
static void transform_blocks(declip_textbook *self)
{
    for (int block = 0; block < self->options.blocks; block++) {
        for (size_t bin = 0, rank = 0; bin < self->plan->bins; bin++) {
            int owner = self->plan->roles[bin] == DECLIP_DATA ? block_of(self, rank++) : 0;
            self->bins[bin] = owner == block ? self->given[bin] : 0;
        }
        fft_inverse(self->grid_fft, self->partial[block], self->bins);
    }
}

/* Partial sequences take one transform for each block, and after that only sums. */
static void sum_blocks(declip_textbook *self, uint32_t candidate)
{
    memcpy(self->samples, self->partial[0], self->grid * sizeof *self->samples);
    for (int block = 1; block < self->options.blocks; block++) {
        declip_complex factor = QUARTER_TURNS[block_turn(self, candidate, block)];
        for (size_t n = 0; n < self->grid; n++)
            self->samples[n] += factor * self->partial[block][n];
    }
}

static float peak_of(declip_textbook *self, uint32_t candidate)
{
    if (self->options.method == PARTIAL_SEQUENCES) {
        sum_blocks(self, candidate);
    } else {
        turn(self, self->bins, candidate, 1);
        fft_inverse(self->grid_fft, self->samples, self->bins);
    }
    return self->plan->kernels->measure_peaks(self->samples, 0, self->grid).peak;
}

static uint32_t lowest_candidate(declip_textbook *self)
{
    uint32_t best = 0;
    float lowest = INFINITY;
    transform_blocks(self);
    for (uint32_t candidate = 0; candidate < declip_textbook_candidates(self); candidate++) {
        float peak = peak_of(self, candidate);
        if (peak < lowest) {
            lowest = peak;
            best = candidate;
        }
    }
    return best;
}

static float compressed(const declip_textbook *self, float amplitude)
{
    return self->mu_gain * log1pf(self->mu_slope * amplitude);
}

static float expanded(const declip_textbook *self, float amplitude)
{
    return expm1f(fminf(amplitude / self->mu_gain, MAX_EXPONENT)) / self->mu_slope;
}

/* Passes the given symbol's envelope through a law, and keeps its phase. */
static void bend(declip_textbook *self, declip_complex *bent, float (*law)(const declip_textbook *, float))
{
    const declip_plan *plan = self->plan;
    float to_time = 1 / sqrtf((float)plan->bins), to_bins = 1 / (to_time * (float)self->grid);
    fft_inverse(self->grid_fft, self->samples, self->given);
    for (size_t n = 0; n < self->grid; n++) {
        float size = sqrtf(power_of(self->samples[n]));
        self->samples[n] *= size > 0 ? law(self, size * to_time) / size : 0;
    }
    fft_forward(self->grid_fft, self->bins, self->samples);
    for (size_t bin = 0; bin < plan->bins; bin++) {
        bool is_filtered = self->options.oversampling > 1 && plan->roles[bin] == DECLIP_GUARD;
        bent[bin] = is_filtered ? 0 : self->bins[bin] * to_bins;
    }
}

/* A symbol that is not finite, or whose transform might not be, is taken as zeros. */
static void take(declip_textbook *self, const declip_complex *bins)
{
    float energy = 0;
    for (size_t bin = 0; bin < self->plan->bins; bin++)
        energy += power_of(bins[bin]);
    for (size_t bin = 0; bin < self->plan->bins; bin++)
        self->given[bin] = energy < FLT_MAX / (float)self->grid ? bins[bin] : 0;
}

uint32_t declip_textbook_reduce(declip_textbook *self, declip_complex *lowered, const declip_complex *bins)
{
    take(self, bins);
    if (self->options.method == COMPANDING) {
        bend(self, lowered, compressed);
        return 0;
    }
    uint32_t best = lowest_candidate(self);
    turn(self, lowered, best, 1);
    return best;
}

void declip_textbook_restore(declip_textbook *self, declip_complex *restored, const declip_complex *equalized,
                             uint32_t side_information)
{
    take(self, equalized);
    if (self->options.method == COMPANDING)
        bend(self, restored, expanded);
    else
        turn(self, restored, side_information % declip_textbook_candidates(self), -1);
}
