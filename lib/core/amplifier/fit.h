/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one fit of an amplifier: weighted least squares by the normal equations, with a penalty on roughness.
 *
 * An amplifier's output is linear in the outputs at its curve's knots, and in the taps of a filter. So
 * recordings and received symbols differ only in the columns that they give this fit. */
#pragma once

#include "kernels/kernels.h"
#include "support/arena.h"

#include <complex.h>

enum { MOST_UNKNOWNS = 256, FIT_BLOCK = 256 /* samples of a recording that are added at a time */ };

/* Row i holds the weighted products of column i with each of the `size` columns, and then with the
 * observations. Their own energy comes last. */
typedef struct normal_equations {
    size_t size;
    double complex *sums;
    double complex *solution;
    double *factor;
} normal_equations;

void equations_init(normal_equations *self, arena *memory, size_t size);
void equations_clear(normal_equations *self);

static inline double complex *equations_row(const normal_equations *self, size_t row)
{
    return self->sums + row * (self->size + 1);
}

static inline double equations_energy(const normal_equations *self)
{
    return creal(*equations_row(self, self->size));
}

/* Adds the observations of `more`, with `weight` times their weights. */
void equations_add(normal_equations *self, const normal_equations *more, double weight);

/* As if the weights had been `weight` times as large, and the observations `gain` times. */
void equations_scale(normal_equations *self, double weight, double complex gain);

/* As if each observation lay `factor` times as far from what these unknowns predict. */
void equations_extrapolate(normal_equations *self, const declip_complex *unknowns, double factor);

/* How well a prediction explains the observations. */
typedef struct agreement {
    double energy;       /* of the prediction */
    double complex gain; /* that brings it nearest to them */
    double residual;     /* their energy that is then left */
} agreement;

agreement equations_judge(const normal_equations *self, const declip_complex *unknowns);

/* A penalty on the unknowns' differences of an order from 0 to 3, of which 0 is a ridge. A curve is an odd
 * function, so the differences go on through 0 into its mirror image. */
typedef struct roughness {
    int order;
    double weight;
} roughness;

/* False, with the unknowns as they were, if the equations say too little. */
bool equations_solve(normal_equations *self, declip_complex *unknowns, roughness penalty);

/* The same with a ridge, whose weight is this share of the mean of the diagonal. */
bool equations_solve_ridge(normal_equations *self, declip_complex *unknowns, double share);

/* A curve's knots, as smooth as restricted maximum likelihood finds them (Schall's iteration). `noise` is the
 * variance of an observation of weight 1. Each knot's own variance goes to `variance`, unless that is NULL.
 */
bool equations_solve_smooth(normal_equations *self, declip_complex *knots, double *variance, double noise);

/* Equations, with room for a block of observations. Column j is what unknown j contributes to each, and the
 * last column is `observed`. The weights start at 1. */
typedef struct block_fit {
    const kernel_set *kernels;
    normal_equations equations;
    declip_complex *columns[MOST_UNKNOWNS + 1], *observed;
    float *weight;
} block_fit;

void block_fit_init(block_fit *self, arena *memory, const kernel_set *kernels, size_t unknowns, size_t block);

/* Adds the block's first `n` observations to the equations. */
void block_fit_add(block_fit *self, size_t n);
