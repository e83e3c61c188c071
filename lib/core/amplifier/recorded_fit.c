/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Alternating least squares: the taps for a given curve, and then the curve for those taps. */
#include "amplifier/recorded_fit.h"

#include "amplifier/fit.h"
#include "amplifier/model.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

/* Of long recordings, only so many blocks are fitted that samples times taps stay below MOST_PRODUCTS. */
enum { MOST_KNOTS = 64, SAMPLES_AN_UNKNOWN = 10, BLOCK = 256, MOST_PRODUCTS = 1 << 22, ROUNDS = 6 };

/* Holds the filter down where the recording has no power. */
static const double RIDGE = 1e-6;
static const double WORST_ERROR_DB = -10, WORST_CURVE_ERROR_DB = -0.5;

typedef struct hammerstein {
    recorded_pair pair;
    size_t knots, tap_count, stride;
    declip_complex outputs[MOST_KNOTS + 1], taps[MOST_UNKNOWNS];
    block_fit *for_knots, *for_taps;
    declip_complex amplified[BLOCK + MOST_UNKNOWNS];
    const declip_complex *observed;

    /* Sums over the fitted samples: before and behind the filter, their product, and the recording's. */
    double before, behind, recorded, missed, samples;
    double complex product;
} hammerstein;

/* Works on the `count` outputs whose oldest input is number `start`. */
typedef void block_step(hammerstein *self, size_t start, size_t count);

static void for_each_block(hammerstein *self, block_step *step)
{
    size_t last = self->tap_count - 1, outputs = self->pair.n - last;
    for (size_t start = 0; start < outputs; start += self->stride) {
        size_t count = smaller(outputs - start, BLOCK);
        self->observed = self->pair.output + start + last - last / 2;
        for (size_t i = 0; i < count + last; i++)
            self->amplified[i] =
                through_line(self->outputs, self->knots, self->pair.input[start + i] / self->pair.peak);
        step(self, start, count);
    }
}

static void add_block(const hammerstein *self, block_fit *fit, size_t count)
{
    memcpy(fit->observed, self->observed, count * sizeof *self->observed);
    block_fit_add(fit, count);
}

static void observe_taps(hammerstein *self, size_t start, size_t count)
{
    (void)start;
    for (size_t k = 0; k < self->tap_count; k++)
        memcpy(self->for_taps->columns[k], self->amplified + self->tap_count - 1 - k,
               count * sizeof *self->amplified);
    add_block(self, self->for_taps, count);
}

static void observe_knots(hammerstein *self, size_t start, size_t count)
{
    size_t last = self->tap_count - 1;
    for (size_t i = 0; i < count + last; i++) {
        declip_complex sample = self->pair.input[start + i] / self->pair.peak;
        for (size_t row = i - smaller(i, last); row <= i && row < count; row++)
            add_to_knots(self->for_knots->columns, self->knots, row, sample, self->taps[row + last - i]);
    }
    add_block(self, self->for_knots, count);
}

static void measure_block(hammerstein *self, size_t start, size_t count)
{
    size_t last = self->tap_count - 1;
    if (!start)
        self->product = self->before = self->behind = self->recorded = self->missed = self->samples = 0;
    for (size_t i = 0; i < count; i++, self->samples++) {
        declip_complex unfiltered = self->amplified[i + last - last / 2], modelled = 0;
        for (size_t k = 0; k <= last; k++)
            modelled += self->taps[k] * self->amplified[i + last - k];
        self->before += power_of(unfiltered);
        self->behind += power_of(modelled);
        self->product += modelled * conjf(unfiltered);
        self->recorded += power_of(self->observed[i]);
        self->missed += power_of(self->observed[i] - modelled);
    }
}

static bool run_round(hammerstein *self)
{
    equations_clear(self->for_taps->equations);
    equations_clear(self->for_knots->equations);
    for_each_block(self, observe_taps);
    if (!equations_solve_ridge(self->for_taps->equations, self->taps, RIDGE))
        return false;
    for_each_block(self, measure_block);
    for_each_block(self, observe_knots);
    return equations_solve_smooth(self->for_knots->equations, self->outputs + 1, NULL,
                                  self->missed / self->samples);
}

/* The curve and the filter share one complex gain, which the fit leaves open. */
static void write_model(hammerstein *self, declip_amplifier_model *model)
{
    for_each_block(self, measure_block);
    model->error_db = to_db(self->missed / self->recorded);
    for (size_t k = 0; k < self->tap_count; k++)
        model->taps[k] =
            self->taps[k] * (float)sqrt(self->before / self->behind) * phasor(-carg(self->product));
    for (size_t k = 0; k < model->points; k++)
        model->curve[k] =
            line_at(self->outputs, self->knots, (float)(k * self->knots) / (float)(model->points - 1));
    normalise_line(model->curve, model->points - 1);
}

static bool alternate(hammerstein *self, declip_amplifier_model *model, declip_error *error)
{
    for (size_t j = 0; j <= self->knots; j++)
        self->outputs[j] = (float)j / (float)self->knots;
    for (int round = 0; round < (self->tap_count > 1 ? ROUNDS : 2); round++)
        if (!run_round(self))
            return fail(error, "the amplifier's output does not follow its input");
    size_t reached = 0;
    for (size_t j = 0; j < self->knots; j++)
        reached += self->for_knots->equations.gram[j * self->knots + j] != 0;
    write_model(self, model);
    return 4 * reached >= self->knots ||
           fail(error,
                "the amplifier's input has no samples near most amplitudes: record a signal such as OFDM");
}

bool fit_curve_and_filter(declip_amplifier_model *model, recorded_pair pair, declip_error *error)
{
    hammerstein self = {.pair = pair,
                        .knots = smaller(smaller(model->points - 1, MOST_KNOTS), pair.n),
                        .tap_count = model->tap_count,
                        .stride = BLOCK * divide_up(pair.n * model->tap_count, MOST_PRODUCTS)};
    bool is_fitted = (self.for_knots = block_fit_create(self.knots, BLOCK, error)) &&
                     (self.for_taps = block_fit_create(self.tap_count, BLOCK, error)) &&
                     alternate(&self, model, error);
    object_destroy(self.for_knots);
    object_destroy(self.for_taps);
    return is_fitted;
}

bool recorded_pair_check(recorded_pair *pair, declip_error *error)
{
    pair->peak = 0;
    for (size_t i = 0; i < pair->n; i++) {
        if (!is_finite(pair->input[i]) || !is_finite(pair->output[i]))
            return fail(error, "sample %zu of the amplifier's input or output is not finite", i);
        pair->peak = fmaxf(pair->peak, cabsf(pair->input[i]));
    }
    return pair->peak > 0 || fail(error, "the amplifier's output does not follow its input, which is silent");
}

static bool fit_within(declip_amplifier_model *model, recorded_pair pair, double worst_db,
                       declip_error *error)
{
    return recorded_pair_check(&pair, error) && fit_curve_and_filter(model, pair, error) &&
           (model->error_db < worst_db ||
            fail(error,
                 "the amplifier's output does not follow its input: the recordings must be aligned to within "
                 "%zu samples, and have no frequency offset",
                 (model->tap_count - 1) / 2));
}

bool declip_amplifier_fit(declip_amplifier_model *model, const declip_complex *input,
                          const declip_complex *output, size_t n, declip_error *error)
{
    if (model->points < 3 || model->points > MOST_UNKNOWNS)
        return fail(error, "the curve has %zu points: it needs from 3 to %d", model->points, MOST_UNKNOWNS);
    if (model->tap_count < 1 || model->tap_count > MOST_UNKNOWNS)
        return fail(error, "the filter has %zu taps: it needs from 1 to %d", model->tap_count, MOST_UNKNOWNS);
    size_t least = SAMPLES_AN_UNKNOWN * (model->points + model->tap_count);
    if (n < least)
        return fail(error, "the recordings have %zu samples: %zu points and %zu taps need %zu or more", n,
                    model->points, model->tap_count, least);
    return fit_within(model, (recorded_pair){input, output, n, 0}, WORST_ERROR_DB, error);
}

bool declip_amplifier_fit_curve(declip_complex *curve, size_t count, const declip_complex *input,
                                const declip_complex *output, size_t n, declip_error *error)
{
    declip_complex tap;
    declip_amplifier_model model = {curve, &tap, count, 1, 0};
    return check_point_count(count, error) &&
           fit_within(&model, (recorded_pair){input, output, n, 0}, WORST_CURVE_ERROR_DB, error);
}
