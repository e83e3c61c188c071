/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An amplifier's curve while it is fitted, and the equations that an OFDM symbol gives of it. Every receiver
 * uses these: `learn`, the modem's rounds and the survey. docs/learning.md derives them. */
#pragma once

#include <declip/curve.h>

#include "amplifier/fit.h"
#include "plan/plan_internal.h"

/* A curve that is tracked has CURVE_KNOTS, and one that goes into a file has more. */
enum { MEASURED_KNOTS = 48, MOST_KNOTS = 64 };

/* The broken line of model.h, as a plain value. */
typedef struct curve {
    size_t knots;
    float spacing;
    declip_complex output[MOST_KNOTS + 1]; /* for inputs of 0, `spacing`, and so on. The last line goes on */
} curve;

/* A linear amplifier, with knots up to the amplitude `span`. */
curve curve_of_gain(declip_complex gain, float span, size_t knots);

declip_complex curve_output(const curve *self, float amplitude);
void curve_scale(curve *self, declip_complex gain);
void curve_export(const curve *self, declip_curve *out);

static inline agreement curve_judge(const curve *self, const normal_equations *equations)
{
    return equations_judge(equations, self->output + 1);
}

/* The smooth curve that fits best. False, with the curve as it was, if the equations say too little. */
bool curve_solve(curve *self, normal_equations *equations);

/* The same, but only if that fits significantly better, by the likelihood ratio. The weights must be the
 * observations' precisions. */
bool curve_improve(curve *self, normal_equations *equations);

/* The variance of an observation of weight 1, from what the curve leaves over `freedom` degrees of freedom.
 */
double curve_noise(const curve *self, const normal_equations *equations, double freedom);

/* Adds evidence that has this `noise`, and a gain of its own against the curve, which it takes off `more`.
 * False, and nothing is added, if either makes no sense. */
bool curve_merge(const curve *self, normal_equations *sum, normal_equations *more, double noise);

/* The samples on which an amplifier acts, and working space. */
typedef struct curve_grid {
    const declip_plan *plan;
    size_t size;
    const fft *plans;
    float scale; /* from the unnormalised transform's samples to a curve's amplitudes. Its owner sets it */
    declip_complex *padded, *samples, *spectrum, *shaped[MOST_KNOTS];
    block_fit symbol; /* its owner fills in each received bin, and that bin's weight */
} curve_grid;

/* The plan must outlive the grid. */
void curve_grid_init(curve_grid *self, arena *memory, const declip_plan *plan, int oversampling,
                     size_t knots);

/* Leaves them in `samples`. The band is off centre, which the envelope does not show. */
void curve_grid_transform(curve_grid *self, const declip_complex *bins);

/* The amplifier's bins for these `bins`, less those of a limiter at this level, which may be 0. The curve
 * must have CURVE_KNOTS. */
void curve_amplify(curve_grid *grid, declip_complex *out, const declip_complex *bins, const curve *amplifier,
                   float limiter_level);

/* The equations of one symbol, for curves with the same knots as `like`. They last until the next. */
normal_equations *curve_observe(curve_grid *grid, const declip_complex *sent, const curve *like);

/* Bussgang's decomposition over a plan's data tones: output = gain * (input + distortion). */
typedef struct bussgang_split {
    declip_complex gain;
    float distortion; /* its power on a tone */
} bussgang_split;

bussgang_split split_output(const declip_plan *plan, declip_complex *output, declip_complex *input);
