/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/curve.h"

#include "amplifier/fit.h"
#include "amplifier/model.h"

#include <string.h>

/* The prior: from one knot to the next the slope changes by about this share of the mean gain. It decides
 * the curve where there are few samples, and hardly matters elsewhere. */
static const double USUAL_BEND = 0.1;

/* Keeps the equations well conditioned in float32, however high the SNR. */
static const double MIN_STIFFNESS = 1e-6;

curve curve_of_gain(declip_complex gain, float span)
{
    curve result = {.spacing = span / CURVE_KNOTS};
    for (size_t j = 0; j <= CURVE_KNOTS; j++)
        result.output[j] = gain * (result.spacing * (float)j);
    return result;
}

curve curve_resampled(const curve *self, float span)
{
    curve result = {.spacing = span / CURVE_KNOTS};
    for (size_t j = 0; j <= CURVE_KNOTS; j++)
        result.output[j] = curve_output(self, result.spacing * (float)j);
    return result;
}

void curve_export(const curve *self, declip_curve *out)
{
    _Static_assert(DECLIP_CURVE_POINTS == CURVE_KNOTS, "each knot is a point");
    for (size_t j = 0; j < CURVE_KNOTS; j++) {
        out->amplitude[j] = self->spacing * (float)(j + 1);
        out->gain[j] = self->output[j + 1] / out->amplitude[j];
    }
}

void curve_scale(curve *self, declip_complex gain)
{
    for (size_t j = 0; j <= CURVE_KNOTS; j++)
        self->output[j] *= gain;
}

declip_complex curve_output(const curve *self, float amplitude)
{
    return line_at(self->output, CURVE_KNOTS, amplitude / self->spacing);
}

void curve_scale_with(curve *self, curve_equations *equations, declip_complex gain)
{
    curve_scale(self, gain);
    for (size_t j = 0; j < CURVE_KNOTS; j++)
        equations->projection[j] *= gain;
}

void curve_equations_fade(curve_equations *self, double share)
{
    for (size_t i = 0; i < CURVE_KNOTS; i++) {
        self->projection[i] *= share;
        for (size_t j = 0; j <= i; j++)
            self->gram[i][j] *= share;
    }
}

/* The weighted energy of the bins that a curve predicts, and their match with those observed. */
typedef struct agreement {
    double energy;
    double complex match;
} agreement;

static agreement agreement_of(const curve_equations *equations, const curve *amplifier)
{
    const declip_complex *outputs = amplifier->output + 1;
    agreement sums = {1e-300, 0};
    for (size_t i = 0; i < CURVE_KNOTS; i++) {
        double complex row = equations->gram[i][i] * outputs[i];
        for (size_t j = 0; j < i; j++)
            row += 2 * equations->gram[i][j] * outputs[j];
        sums.energy += creal(conj(outputs[i]) * row);
        sums.match += conj(outputs[i]) * equations->projection[i];
    }
    return sums;
}

declip_complex curve_equations_gain(const curve_equations *self, const curve *amplifier)
{
    agreement sums = agreement_of(self, amplifier);
    return (declip_complex)(sums.match / sums.energy);
}

double curve_explained(const curve_equations *equations, const curve *amplifier)
{
    agreement sums = agreement_of(equations, amplifier);
    return creal(sums.match * conj(sums.match)) / sums.energy;
}

void curve_equations_add(curve_equations *self, const curve_equations *more, const curve *so_far,
                         double weight)
{
    declip_complex gain = curve_equations_gain(more, so_far);
    if (!(power_of(gain) > 1e-6f && power_of(gain) < 1e6f))
        return;
    for (size_t i = 0; i < CURVE_KNOTS; i++) {
        self->projection[i] += weight * conjf(gain) * more->projection[i];
        for (size_t j = 0; j <= i; j++)
            self->gram[i][j] += weight * power_of(gain) * more->gram[i][j];
    }
}

/* The weight of the second differences, against the power of the best straight line. */
static double stiffness_for(const curve_equations *equations)
{
    const curve unit_steps = curve_of_gain(1, CURVE_KNOTS);
    agreement sums = agreement_of(equations, &unit_steps);
    return pow(sums.energy / (USUAL_BEND * cabs(sums.match)), 2) + MIN_STIFFNESS * sums.energy;
}

bool curve_solve(curve *self, const curve_equations *equations)
{
    double complex work[CURVE_KNOTS * (CURVE_KNOTS + 1)] = {0};
    curve_equations copy = *equations;
    return equations_solve((normal_equations){CURVE_KNOTS, *copy.gram, copy.projection, work},
                           self->output + 1, (roughness){2, stiffness_for(equations)});
}

void curve_grid_init(curve_grid *self, arena *memory, const declip_plan *plan, int oversampling)
{
    self->plan = plan;
    self->size = plan->bins * (size_t)oversampling;
    self->plans = fft_of_size(memory, self->size);
    self->to_rms = (float)sqrt(plan->point_power / (plan->mean_power * (double)plan->bins));
    ARENA_ARRAYS(memory, declip_complex, self->size, &self->padded, &self->samples, &self->spectrum);
    for (size_t j = 0; j < CURVE_KNOTS; j++) {
        self->shaped[j] = ARENA_ARRAY(memory, declip_complex, self->size);
        self->basis[j] = ARENA_ARRAY(memory, declip_complex, self->size);
    }
}

static void to_samples(curve_grid *self, const declip_complex *bins)
{
    memcpy(self->padded, bins, self->plan->bins * sizeof *bins);
    fft_inverse(self->plans, self->samples, self->padded);
}

void curve_amplify(curve_grid *grid, declip_complex *out, const declip_complex *bins, const curve *amplifier,
                   declip_complex limiter_gain, float limiter_level)
{
    /* The tables take the transform's samples, and give what the next transform brings to the bins' scale. */
    float share = 1 / (float)grid->size;
    broken_line line = {.spacing = amplifier->spacing / grid->to_rms,
                        .limiter_gain = limiter_gain * share,
                        .limiter_level = limiter_level / grid->to_rms};
    declip_complex last_rise = 0;
    for (size_t j = 0; j < CURVE_KNOTS; j++) {
        declip_complex rise = amplifier->output[j + 1] - amplifier->output[j];
        line.bend[j] = (rise - last_rise) * (share / amplifier->spacing);
        last_rise = rise;
    }
    to_samples(grid, bins);
    grid->plan->kernels->shape_envelope(grid->samples, &line, grid->size);
    fft_forward(grid->plans, grid->spectrum, grid->samples);
    memcpy(out, grid->spectrum, grid->plan->bins * sizeof *out);
}

/* Basis j is the bins from a curve whose knot j + 1 has an output of 1, and every other 0. */
static void make_basis(curve_grid *self, float spacing, const declip_complex *bins)
{
    to_samples(self, bins);
    self->plan->kernels->split_envelope(self->shaped, self->samples, self->to_rms / spacing,
                                        1 / (self->to_rms * (float)self->size), self->size);
    for (size_t j = 0; j < CURVE_KNOTS; j++)
        fft_forward(self->plans, self->basis[j], self->shaped[j]);
}

void curve_observe(curve_grid *grid, curve_equations *equations, const curve *so_far,
                   const declip_complex *bins, const curve_evidence *seen)
{
    curve_equations fresh = {0};
    make_basis(grid, so_far->spacing, bins);
    equations_add((normal_equations){CURVE_KNOTS, *fresh.gram, fresh.projection, NULL}, grid->plan->kernels,
                  grid->basis, seen->observed, seen->weight, grid->plan->bins);
    const declip_complex *outputs = so_far->output + 1;
    for (size_t i = 0; i < CURVE_KNOTS; i++) {
        equations->projection[i] += fresh.projection[i];
        for (size_t j = 0; j <= i; j++) {
            double complex missing = (1.0 - seen->information) * fresh.gram[i][j];
            equations->gram[i][j] += fresh.gram[i][j] - missing;
            equations->projection[i] -= missing * outputs[j];
            equations->projection[j] -= i > j ? conj(missing) * outputs[i] : 0;
        }
    }
}
