/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits Hammerstein's model by alternating least squares: the output is linear in the taps for a given curve,
 * and linear in the curve's gains for given taps. */
#include <declip/amplifier.h>

#include "support/arena.h"
#include "support/dense.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

enum { MOST_UNKNOWNS = 256, MOST_EQUATIONS = 1 << 16, ROUNDS = 12 };

/* Both are weights beside the mean of the normal equations' diagonal. The first holds the filter down where
 * the recording has no power. The second, on the gain's second differences, bridges the rare high peaks. */
static const double RIDGE = 1e-6, SMOOTHING = 1e-2;
static const double WORST_ERROR_DB = -10;

typedef double complex number;

typedef struct fit {
    arena memory;
    const declip_complex *input, *output;
    size_t n, points, tap_count, stride;
    float *places;        /* of each input on the curve, from 0 to points - 1 */
    number *gains, *taps; /* the gains are at the curve's points */
    number *row, *matrix;
} fit;

/* Writes what each unknown contributes to the output that the inputs up to `newest` make. */
typedef void row_maker(const fit *self, size_t newest);

static size_t point_below(const fit *self, size_t i)
{
    return smaller((size_t)self->places[i], self->points - 2);
}

static number amplified(const fit *self, size_t i)
{
    const number *gain = self->gains + point_below(self, i);
    return self->input[i] *
           (gain[0] + (gain[1] - gain[0]) * (self->places[i] - (double)point_below(self, i)));
}

static void row_of_taps(const fit *self, size_t newest)
{
    for (size_t k = 0; k < self->tap_count; k++)
        self->row[k] = amplified(self, newest - k);
}

static void row_of_gains(const fit *self, size_t newest)
{
    memset(self->row, 0, self->points * sizeof *self->row);
    for (size_t k = 0; k < self->tap_count; k++) {
        size_t i = newest - k, below = point_below(self, i);
        double share = self->places[i] - (double)below;
        self->row[below] += (1 - share) * self->taps[k] * self->input[i];
        self->row[below + 1] += share * self->taps[k] * self->input[i];
    }
}

static number output_for(const fit *self, size_t newest)
{
    return self->output[newest - (self->tap_count - 1) / 2];
}

/* Least squares by the normal equations, of which the lower triangle is enough. */
static bool solve(const fit *self, number *unknowns, size_t size, row_maker *make_row, double smoothing)
{
    number *matrix = self->matrix;
    memset(matrix, 0, size * size * sizeof *matrix);
    memset(unknowns, 0, size * sizeof *unknowns);
    for (size_t newest = self->tap_count - 1; newest < self->n; newest += self->stride) {
        make_row(self, newest);
        for (size_t a = 0; a < size; a++) {
            number weight = conj(self->row[a]);
            unknowns[a] += weight * output_for(self, newest);
            for (size_t b = 0; b <= a; b++)
                matrix[a * size + b] += weight * self->row[b];
        }
    }
    double diagonal = 0;
    for (size_t a = 0; a < size; a++)
        diagonal += creal(matrix[a * size + a]) / (double)size;
    for (size_t a = 0; a < size; a++)
        matrix[a * size + a] += smoothing ? 0 : RIDGE * diagonal;
    static const double difference[] = {1, -2, 1};
    for (size_t first = 0; first + 2 < size; first++)
        for (size_t a = 0; a < 3; a++)
            for (size_t b = 0; b <= a; b++)
                matrix[(first + a) * size + first + b] +=
                    smoothing * diagonal * difference[a] * difference[b];
    return dense_solve_hermitian((double *)matrix, (double *)unknowns, size);
}

/* The curve and the filter share one complex gain, which the fit leaves open. */
static void write_model(const fit *self, declip_amplifier_model *model)
{
    double before = 0, after = 0, recorded = 0, missed = 0, highest = 0;
    number product = 0;
    for (size_t newest = self->tap_count - 1; newest < self->n; newest += self->stride) {
        number unfiltered = amplified(self, newest - (self->tap_count - 1) / 2), modelled = 0;
        for (size_t k = 0; k < self->tap_count; k++)
            modelled += self->taps[k] * amplified(self, newest - k);
        before += pow(cabs(unfiltered), 2);
        after += pow(cabs(modelled), 2);
        product += modelled * conj(unfiltered);
        recorded += pow(cabs(output_for(self, newest)), 2);
        missed += pow(cabs(output_for(self, newest) - modelled), 2);
    }
    model->error_db = to_db(missed / recorded);
    for (size_t k = 0; k < self->tap_count; k++)
        model->taps[k] = (declip_complex)(self->taps[k] * sqrt(before / after) * phasor(-carg(product)));
    for (size_t k = 0; k < self->points; k++)
        highest = fmax(highest, (double)k * cabs(self->gains[k]));
    for (size_t k = 0; k < self->points; k++)
        model->curve[k] =
            (declip_complex)((double)k * self->gains[k] / highest * phasor(-carg(self->gains[1])));
}

static bool check_fit(const declip_amplifier_model *model, const declip_complex *input,
                      const declip_complex *output, size_t n, declip_error *error)
{
    if (model->points < 3 || model->points > MOST_UNKNOWNS)
        return fail(error, "the curve has %zu points: it needs from 3 to %d", model->points, MOST_UNKNOWNS);
    if (model->tap_count < 1 || model->tap_count > MOST_UNKNOWNS)
        return fail(error, "the filter has %zu taps: it needs from 1 to %d", model->tap_count, MOST_UNKNOWNS);
    size_t least = 10 * (model->points + model->tap_count);
    if (n < least)
        return fail(error, "the recordings have %zu samples: %zu points and %zu taps need %zu or more", n,
                    model->points, model->tap_count, least);
    for (size_t i = 0; i < n; i++)
        if (!is_finite(input[i]) || !is_finite(output[i]))
            return fail(error, "sample %zu of the amplifier's input or output is not finite", i);
    return true;
}

static bool alternate(fit *self, declip_amplifier_model *model, declip_error *error)
{
    double peak = 0;
    for (size_t i = 0; i < self->n; i++)
        peak = fmax(peak, cabs(self->input[i]));
    bool is_solved = peak > 0;
    for (size_t i = 0; i < self->n && is_solved; i++)
        self->places[i] = (float)(cabs(self->input[i]) / peak * (double)(self->points - 1));
    for (size_t k = 0; k < self->points; k++)
        self->gains[k] = 1;
    for (int round = 0; round < ROUNDS && is_solved; round++)
        is_solved = solve(self, self->taps, self->tap_count, row_of_taps, 0) &&
                    solve(self, self->gains, self->points, row_of_gains, SMOOTHING);
    if (is_solved)
        write_model(self, model);
    return (is_solved && model->error_db < WORST_ERROR_DB) ||
           fail(error,
                "the amplifier's output does not follow its input: the recordings must be aligned to within "
                "%zu samples, and have no frequency offset",
                (model->tap_count - 1) / 2);
}

bool declip_amplifier_fit(declip_amplifier_model *model, const declip_complex *input,
                          const declip_complex *output, size_t n, declip_error *error)
{
    if (!check_fit(model, input, output, n, error))
        return false;
    fit *self = object_create(sizeof *self, error);
    if (!self)
        return false;
    *self = (fit){.input = input,
                  .output = output,
                  .n = n,
                  .points = model->points,
                  .tap_count = model->tap_count,
                  .stride = divide_up(n, MOST_EQUATIONS)};
    self->places = ARENA_ARRAY(&self->memory, float, n);
    self->gains = ARENA_ARRAY(&self->memory, number, self->points);
    self->taps = ARENA_ARRAY(&self->memory, number, self->tap_count);
    self->row = ARENA_ARRAY(&self->memory, number, MOST_UNKNOWNS);
    self->matrix = ARENA_ARRAY(&self->memory, number, MOST_UNKNOWNS * MOST_UNKNOWNS);
    bool is_fitted = arena_check(&self->memory, error) && alternate(self, model, error);
    object_destroy(self);
    return is_fitted;
}
