/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/curve.h"

#include "amplifier/model.h"

#include <string.h>

/* The prior: from one knot to the next the slope changes by about this share of the mean gain. It decides
 * the curve where there are few samples, and hardly matters elsewhere. */
static const double USUAL_BEND = 0.1;

/* The sums are float32's. So however high the SNR, these shares of their energy remain as the penalty, and as
 * noise. */
static const double LEAST_STIFFNESS = 1e-6, LEAST_NOISE = 1e-5;

/* A log-likelihood ratio. Chance gives a fitted curve about five. */
static const double SIGNIFICANT = 16;

curve curve_of_gain(declip_complex gain, float span, size_t knots)
{
    curve result = {.knots = knots, .spacing = span / (float)knots};
    for (size_t j = 0; j <= knots; j++)
        result.output[j] = gain * (result.spacing * (float)j);
    return result;
}

declip_complex curve_output(const curve *self, float amplitude)
{
    return line_at(self->output, self->knots, amplitude / self->spacing);
}

void curve_scale(curve *self, declip_complex gain)
{
    for (size_t j = 0; j <= self->knots; j++)
        self->output[j] *= gain;
}

void curve_export(const curve *self, declip_curve *out)
{
    _Static_assert(DECLIP_CURVE_POINTS == CURVE_KNOTS, "each knot is a point");
    for (size_t j = 0; j < CURVE_KNOTS; j++) {
        out->amplitude[j] = self->spacing * (float)(j + 1);
        out->gain[j] = self->output[j + 1] / out->amplitude[j];
    }
}

bool curve_solve(curve *self, normal_equations *equations)
{
    const curve unit_steps = curve_of_gain(1, (float)self->knots, self->knots);
    agreement straight = curve_judge(&unit_steps, equations);
    double stiffness = pow(USUAL_BEND * cabs(straight.gain), -2) + LEAST_STIFFNESS * straight.energy;
    return equations_solve(equations, self->output + 1, (roughness){2, stiffness});
}

bool curve_improve(curve *self, normal_equations *equations)
{
    curve fitted = *self;
    if (!curve_solve(&fitted, equations) ||
        !(curve_judge(self, equations).residual - curve_judge(&fitted, equations).residual > SIGNIFICANT))
        return false;
    *self = fitted;
    return true;
}

double curve_noise(const curve *self, const normal_equations *equations, double freedom)
{
    return fmax(curve_judge(self, equations).residual, LEAST_NOISE * equations_energy(equations)) / freedom;
}

bool curve_merge(const curve *self, normal_equations *sum, normal_equations *more, double noise)
{
    double complex gain = curve_judge(self, more).gain;
    double weight = creal(gain * conj(gain)) / noise;
    if (!(weight > 0 && weight < INFINITY))
        return false;
    equations_scale(more, 1, 1 / gain);
    equations_add(sum, more, weight);
    return true;
}

void curve_grid_init(curve_grid *self, arena *memory, const declip_plan *plan, int oversampling, size_t knots)
{
    self->plan = plan;
    self->size = plan->bins * (size_t)oversampling;
    self->plans = fft_of_size(memory, self->size);
    ARENA_ARRAYS(memory, declip_complex, self->size, &self->padded, &self->samples, &self->spectrum);
    for (size_t j = 0; j < knots; j++)
        self->shaped[j] = ARENA_ARRAY(memory, declip_complex, self->size);
    block_fit_init(&self->symbol, memory, plan->kernels, knots, self->size);
}

void curve_grid_transform(curve_grid *self, const declip_complex *bins)
{
    memcpy(self->padded, bins, self->plan->bins * sizeof *bins);
    fft_inverse(self->plans, self->samples, self->padded);
}

void curve_amplify(curve_grid *grid, declip_complex *out, const declip_complex *bins, const curve *amplifier,
                   float limiter_level)
{
    /* The line takes the transform's samples, and gives what the next transform brings to the bins' scale. */
    float share = 1 / (float)grid->size;
    broken_line line = {.spacing = amplifier->spacing / grid->scale,
                        .limiter_gain = share,
                        .limiter_level = limiter_level / grid->scale};
    declip_complex last_rise = 0;
    for (size_t j = 0; j < CURVE_KNOTS; j++) {
        declip_complex rise = amplifier->output[j + 1] - amplifier->output[j];
        line.bend[j] = (rise - last_rise) * (share / amplifier->spacing);
        last_rise = rise;
    }
    curve_grid_transform(grid, bins);
    grid->plan->kernels->shape_envelope(grid->samples, &line, grid->size);
    fft_forward(grid->plans, grid->spectrum, grid->samples);
    memcpy(out, grid->spectrum, grid->plan->bins * sizeof *out);
}

/* Column j is the bins from a curve whose knot j + 1 has an output of 1, and every other 0. */
normal_equations *curve_observe(curve_grid *grid, const declip_complex *sent, const curve *like)
{
    curve_grid_transform(grid, sent);
    grid->plan->kernels->split_envelope(grid->shaped, like->knots, grid->samples, grid->scale / like->spacing,
                                        1 / (grid->scale * (float)grid->size), grid->size);
    for (size_t j = 0; j < like->knots; j++)
        fft_forward(grid->plans, grid->symbol.columns[j], grid->shaped[j]);
    equations_clear(&grid->symbol.equations);
    block_fit_add(&grid->symbol, grid->plan->bins);
    return &grid->symbol.equations;
}

bussgang_split split_output(const declip_plan *plan, declip_complex *output, declip_complex *input)
{
    declip_complex *both[] = {input, output}, with_output[2], input_energy;
    plan->kernels->weighted_dots(with_output, output, both, 2, plan->is_data, plan->bins);
    plan->kernels->weighted_dots(&input_energy, input, both, 1, plan->is_data, plan->bins);
    declip_complex gain = with_output[0] / crealf(input_energy);
    float left = crealf(with_output[1]) / power_of(gain) - crealf(input_energy);
    return (bussgang_split){gain, fmaxf(left, 0) / (float)plan->options.data_count};
}
