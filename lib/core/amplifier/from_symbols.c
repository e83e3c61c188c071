/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/from_symbols.h"

#include "amplifier/fit.h"
#include "amplifier/model.h"
#include "support/error.h"
#include "support/fft.h"

#include <declip/predistortion.h>

#include <string.h>

enum { KNOTS = 48, OVERSAMPLING = 4, PASSES = 2 };

/* No symbol counts as cleaner than this, over its power. */
static const double LEAST_NOISE = 1e-5;

typedef struct symbol_fit {
    arena memory;
    const known_symbols *symbols;
    size_t grid;
    const fft *plans;
    block_fit *fit;
    declip_complex *padded, *samples, *spectrum, *shaped[KNOTS];
    float peak;
    declip_complex outputs[KNOTS + 1];
} symbol_fit;

/* The band is left off centre, which the envelope does not show. */
static void to_samples(symbol_fit *self, size_t symbol)
{
    size_t bins = self->symbols->bins;
    memcpy(self->padded, self->symbols->sent + symbol * bins, bins * sizeof *self->padded);
    fft_inverse(self->plans, self->samples, self->padded);
}

static void find_peak(symbol_fit *self)
{
    float highest = 0;
    for (size_t symbol = 0; symbol < self->symbols->count; symbol++) {
        to_samples(self, symbol);
        for (size_t i = 0; i < self->grid; i++)
            highest = fmaxf(highest, power_of(self->samples[i]));
    }
    self->peak = sqrtf(highest);
}

static void make_columns(symbol_fit *self, size_t symbol)
{
    to_samples(self, symbol);
    for (size_t i = 0; i < self->grid; i++)
        add_to_knots(self->shaped, KNOTS, i, self->samples[i] * (1 / self->peak), 1 / (float)self->grid);
    for (size_t j = 0; j < KNOTS; j++) {
        fft_forward(self->plans, self->spectrum, self->shaped[j]);
        memcpy(self->fit->columns[j], self->spectrum, self->symbols->bins * sizeof *self->spectrum);
        memset(self->shaped[j], 0, self->grid * sizeof *self->spectrum);
    }
}

static void observe(symbol_fit *self, size_t symbol)
{
    size_t bins = self->symbols->bins, tones = 0;
    const declip_complex *equalized = self->symbols->equalized + symbol * bins;
    const float *weight = self->symbols->weight + symbol * bins;
    double expected = 0, received = 0;
    double complex match = 0;
    make_columns(self, symbol);
    for (size_t k = 0; k < bins; k++) {
        declip_complex predicted = 0;
        for (size_t j = 0; j < KNOTS; j++)
            predicted += self->fit->columns[j][k] * self->outputs[j + 1];
        expected += (double)weight[k] * power_of(predicted);
        received += (double)weight[k] * power_of(equalized[k]);
        match += (double)weight[k] * equalized[k] * conjf(predicted);
        tones += weight[k] > 0;
    }
    double complex gain = match / expected;
    double explained = creal(gain * conj(match));
    double noise = fmax(received - explained, LEAST_NOISE * received) / (double)tones;
    bool is_usable = explained > 0 && explained < INFINITY;
    for (size_t k = 0; k < bins; k++) {
        self->fit->observed[k] = is_usable ? equalized[k] * (declip_complex)(1 / gain) : 0;
        self->fit->weight[k] = is_usable ? (float)(weight[k] * explained / (expected * noise)) : 0;
    }
    block_fit_add(self->fit, bins);
}

/* Keeps the curve of the first half of the symbols too. */
static bool run_pass(symbol_fit *self, declip_complex *of_half, double *variance)
{
    normal_equations equations = self->fit->equations;
    equations_clear(equations);
    for (size_t symbol = 0; symbol < self->symbols->count; symbol++) {
        observe(self, symbol);
        if (symbol == self->symbols->count / 2 && !equations_solve_smooth(equations, of_half + 1, NULL, 1))
            return false;
    }
    return equations_solve_smooth(equations, self->outputs + 1, variance + 1, 1);
}

/* Over the knots that a pre-distorter uses. The half's curve differs from the whole's by as much as that does
 * from the truth, and by more if the amplifier changed on the way. */
static double error_db_of(const symbol_fit *self, const declip_complex *of_half, const double *variance,
                          size_t used)
{
    double energy = 0, expected = 0, half_energy = 0;
    double complex match = 0;
    for (size_t j = 1; j <= used; j++) {
        energy += power_of(self->outputs[j]);
        half_energy += power_of(of_half[j]);
        match += (double complex)self->outputs[j] * conjf(of_half[j]);
        expected += variance[j];
    }
    return to_db(fmax(expected, energy - creal(match * conj(match)) / half_energy) / energy);
}

static declip_amplifier *fit_symbols(symbol_fit *self, declip_error *error)
{
    declip_complex of_half[KNOTS + 1];
    double variance[KNOTS + 1];
    find_peak(self);
    for (size_t j = 0; j <= KNOTS; j++)
        self->outputs[j] = (float)j / KNOTS;
    for (int pass = 0; pass < PASSES; pass++)
        if (!run_pass(self, of_half, variance))
            return fail_null(error, "the frames say too little of the amplifier: send more of them");
    declip_amplifier *amplifier = declip_amplifier_create_measured(self->outputs, KNOTS + 1, error);
    if (!amplifier)
        return NULL;
    normalise_line(amplifier->curve, KNOTS);
    amplifier->peak = self->peak;
    double used = ceil(KNOTS * declip_amplifier_summarise(amplifier).drive_limit / self->peak);
    amplifier->error_db = error_db_of(self, of_half, variance, (size_t)clamp(used, 1, KNOTS));
    return amplifier;
}

declip_amplifier *amplifier_from_symbols(const known_symbols *symbols, declip_error *error)
{
    symbol_fit *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    arena *memory = &self->memory;
    self->symbols = symbols;
    self->grid = symbols->bins * OVERSAMPLING;
    self->plans = fft_of_size(memory, self->grid);
    self->padded = ARENA_ARRAY(memory, declip_complex, self->grid);
    self->samples = ARENA_ARRAY(memory, declip_complex, self->grid);
    self->spectrum = ARENA_ARRAY(memory, declip_complex, self->grid);
    for (size_t j = 0; j < KNOTS; j++)
        self->shaped[j] = ARENA_ARRAY(memory, declip_complex, self->grid);
    self->fit = arena_check(memory, error) ? block_fit_create(KNOTS, symbols->bins, error) : NULL;
    declip_amplifier *amplifier = self->fit ? fit_symbols(self, error) : NULL;
    object_destroy(self->fit);
    object_destroy(self);
    return amplifier;
}
