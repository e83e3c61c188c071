/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits a curve and a filter behind it (Hammerstein's model) to recordings, by alternating least squares: the
 * taps for a given curve, and then the curve for those taps. */
#include "amplifier/curve.h"
#include "amplifier/model.h"
#include "support/error.h"

#include <string.h>

/* Of long recordings, only so many blocks are fitted that samples times taps stay below MOST_PRODUCTS. */
enum { SAMPLES_AN_UNKNOWN = 10, MOST_PRODUCTS = 1 << 22, ALTERNATIONS = 6 };

/* Holds the filter down where the recording has no power. */
static const double FILTER_RIDGE = 1e-6;

/* The sums are float32's, and show no smaller error than this. */
static const double LEAST_ERROR = 1e-7;
static const double WORST_FIT_DB = -10, WORST_CURVE_FIT_DB = -0.5;

typedef struct hammerstein {
    arena memory;
    recorded_pair pair;
    size_t last, stride; /* the last tap's number, and the samples from one block to the next */
    curve amplifier;
    declip_complex taps[MOST_UNKNOWNS];
    block_fit for_knots, for_taps;
} hammerstein;

/* Each makes the columns of the `count` outputs that begin with this input. */
typedef void column_maker(hammerstein *self, const declip_complex *input, size_t count);

static void make_tap_columns(hammerstein *self, const declip_complex *input, size_t count)
{
    declip_complex amplified[FIT_BLOCK + MOST_UNKNOWNS];
    for (size_t i = 0; i < count + self->last; i++)
        amplified[i] =
            through_line(self->amplifier.output, self->amplifier.knots, input[i] / self->pair.peak);
    for (size_t k = 0; k <= self->last; k++)
        memcpy(self->for_taps.columns[k], amplified + self->last - k, count * sizeof *amplified);
}

/* A sample is shared between the two knots around it, and the filter spreads it over the rows. */
static void make_knot_columns(hammerstein *self, const declip_complex *input, size_t count)
{
    declip_complex *const *columns = self->for_knots.columns;
    size_t knots = self->amplifier.knots;
    for (size_t j = 0; j < knots; j++)
        arena_clear(columns[j], count);
    for (size_t i = 0; i < count + self->last; i++) {
        declip_complex sample = input[i] / self->pair.peak;
        float size = sqrtf(power_of(sample)) + 1e-30f, position = size * (float)knots;
        size_t j = knot_below(position, knots);
        for (size_t row = i - smaller(i, self->last); row <= i && row < count; row++) {
            declip_complex turned = self->taps[row + self->last - i] * (sample / size);
            if (j)
                columns[j - 1][row] += turned * ((float)j + 1 - position);
            columns[j][row] += turned * (position - (float)j);
        }
    }
}

/* Returns the number of samples that the equations rest on. */
static size_t gather_equations(hammerstein *self, block_fit *fit, column_maker *make_columns)
{
    size_t outputs = self->pair.n - self->last, total = 0;
    equations_clear(&fit->equations);
    for (size_t start = 0; start < outputs; start += self->stride) {
        size_t count = smaller(outputs - start, FIT_BLOCK);
        make_columns(self, self->pair.input + start, count);
        memcpy(fit->observed, self->pair.output + start + self->last - self->last / 2,
               count * sizeof *fit->observed);
        block_fit_add(fit, count);
        total += count;
    }
    return total;
}

/* Returns the share of the output that the model then misses, or NaN. */
static double alternate(hammerstein *self)
{
    normal_equations *of_taps = &self->for_taps.equations;
    for (int round = 0;; round++) {
        size_t samples = gather_equations(self, &self->for_taps, make_tap_columns);
        if (!equations_solve_ridge(of_taps, self->taps, FILTER_RIDGE))
            return NAN;
        double missed =
            fmax(equations_judge(of_taps, self->taps).residual, LEAST_ERROR * equations_energy(of_taps));
        if (round == (self->last ? ALTERNATIONS : 2))
            return missed / equations_energy(of_taps);
        gather_equations(self, &self->for_knots, make_knot_columns);
        if (!equations_solve_smooth(&self->for_knots.equations, self->amplifier.output + 1, NULL,
                                    missed / (double)samples))
            return NAN;
    }
}

/* The curve and the filter share one complex gain, which the fit leaves open. The filter is made to keep the
 * signal's power and phase. */
static void write_model(const hammerstein *self, declip_amplifier_model *model)
{
    const double complex *unfiltered = equations_row(&self->for_taps.equations, self->last / 2);
    double complex product = 0;
    for (size_t k = 0; k <= self->last; k++)
        product += unfiltered[k] * self->taps[k];
    double loss =
        creal(unfiltered[self->last / 2]) / equations_judge(&self->for_taps.equations, self->taps).energy;
    for (size_t k = 0; k <= self->last; k++)
        model->taps[k] = self->taps[k] * (float)sqrt(loss) * phasor(-carg(product));
    for (size_t k = 0; k < model->points; k++)
        model->curve[k] = curve_output(&self->amplifier, (float)k / (float)(model->points - 1));
    normalise_line(model->curve, model->points - 1);
}

static bool fit_hammerstein(hammerstein *self, declip_amplifier_model *model, declip_error *error)
{
    model->error_db = to_db(alternate(self));
    if (isnan(model->error_db))
        return fail(error, "the amplifier's output does not follow its input");
    size_t reached = 0;
    for (size_t j = 0; j < self->amplifier.knots; j++)
        reached += equations_row(&self->for_knots.equations, j)[j] != 0;
    write_model(self, model);
    return 4 * reached >= self->amplifier.knots ||
           fail(error,
                "the amplifier's input has no samples near most amplitudes: record a signal such as OFDM");
}

bool fit_curve_and_filter(declip_amplifier_model *model, recorded_pair pair, declip_error *error)
{
    const kernel_set *kernels = kernels_select(error);
    hammerstein *self = kernels ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return false;
    self->pair = pair;
    self->last = model->tap_count - 1;
    self->stride = FIT_BLOCK * divide_up(pair.n * model->tap_count, MOST_PRODUCTS);
    self->amplifier = curve_of_gain(1, 1, smaller(smaller(model->points - 1, MOST_KNOTS), pair.n));
    block_fit_init(&self->for_knots, &self->memory, kernels, self->amplifier.knots, FIT_BLOCK);
    block_fit_init(&self->for_taps, &self->memory, kernels, model->tap_count, FIT_BLOCK);
    bool is_fitted = arena_check(&self->memory, error) && fit_hammerstein(self, model, error);
    object_destroy(self);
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
    return fit_within(model, (recorded_pair){input, output, n, 0}, WORST_FIT_DB, error);
}

bool declip_amplifier_fit_curve(declip_complex *outputs, size_t count, const declip_complex *input,
                                const declip_complex *output, size_t n, declip_error *error)
{
    declip_complex tap;
    declip_amplifier_model model = {outputs, &tap, count, 1, 0};
    return check_point_count(count, error) &&
           fit_within(&model, (recorded_pair){input, output, n, 0}, WORST_CURVE_FIT_DB, error);
}
