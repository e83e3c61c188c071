/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The curve that a receiver tracks: model.h's broken line with few knots, as a plain value, and the columns
 * that received bins give to fit.h. Amplitudes are in units of the unclipped signal's rms, and bins in those
 * of estimators/method.h. docs/learning.md derives it. */
#ifndef AMPLIFIER_CURVE_H
#define AMPLIFIER_CURVE_H

#include <declip/curve.h>

#include "plan/plan_internal.h"

#include <complex.h>

typedef struct curve {
    float spacing;
    declip_complex output[CURVE_KNOTS + 1]; /* for inputs of 0, `spacing`, and so on. The last line goes on */
} curve;

/* A linear amplifier, with knots up to the amplitude `span`. */
curve curve_of_gain(declip_complex gain, float span);

/* The same curve on knots up to another amplitude. */
curve curve_resampled(const curve *self, float span);

void curve_export(const curve *self, declip_curve *out);

void curve_scale(curve *self, declip_complex gain);

declip_complex curve_output(const curve *self, float amplitude);

/* The normal equations of all that was observed. They hold for one spacing of the knots. */
typedef struct curve_equations {
    double complex gram[CURVE_KNOTS][CURVE_KNOTS]; /* its lower triangle */
    double complex projection[CURVE_KNOTS];
} curve_equations;

/* Multiplies a curve, and the observations that it was fitted to, by `gain`. */
void curve_scale_with(curve *self, curve_equations *equations, declip_complex gain);

/* Keeps this share of their weight. */
void curve_equations_fade(curve_equations *self, double share);

/* The complex gain that brings a curve nearest to the evidence. */
declip_complex curve_equations_gain(const curve_equations *self, const curve *amplifier);

/* Adds `weight` times the equations of evidence that had a gain of its own, which `so_far` tells. */
void curve_equations_add(curve_equations *self, const curve_equations *more, const curve *so_far,
                         double weight);

/* The weighted energy of the observations that a curve explains, at its best gain. */
double curve_explained(const curve_equations *equations, const curve *amplifier);

/* How much more one curve explains than another: their log-likelihood ratio. */
static inline double curve_lead(const curve_equations *equations, const curve *one, const curve *other)
{
    return curve_explained(equations, one) - curve_explained(equations, other);
}

/* The smooth curve that fits best. False, with the curve as it was, if the equations say too little. */
bool curve_solve(curve *self, const curve_equations *equations);

/* The samples on which an amplifier acts, and working space. */
typedef struct curve_grid {
    const declip_plan *plan;
    size_t size;
    const fft *plans;
    float to_rms; /* from the transform's samples */
    declip_complex *padded, *samples, *spectrum, *shaped[CURVE_KNOTS], *basis[CURVE_KNOTS];
} curve_grid;

/* The plan must outlive the grid. Check the arena afterwards. */
void curve_grid_init(curve_grid *self, arena *memory, const declip_plan *plan, int oversampling);

/* The amplifier's bins for these `bins`, less those of a limiter of this complex gain and this level. */
void curve_amplify(curve_grid *grid, declip_complex *out, const declip_complex *bins, const curve *amplifier,
                   declip_complex limiter_gain, float limiter_level);

/* Received bins, and the precision of each. If what was sent is only a guess, the bins tell less than that:
 * `information` is the share that they do tell. A fit then moves that much further from the curve so far,
 * which turns a step of expectation-maximisation into one of Newton's method. */
typedef struct curve_evidence {
    const declip_complex *observed;
    const float *weight;
    float information;
} curve_evidence;

/* Adds the evidence of what the amplifier made of `bins`. */
void curve_observe(curve_grid *grid, curve_equations *equations, const curve *so_far,
                   const declip_complex *bins, const curve_evidence *seen);

#endif
