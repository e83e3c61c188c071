/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one fit of an amplifier: weighted least squares by the normal equations, with a penalty on roughness.
 *
 * An amplifier's output is linear in the outputs at its curve's knots, and in the taps of a filter. So
 * recordings and received symbols differ only in the columns that they give this fit. */
#ifndef AMPLIFIER_FIT_H
#define AMPLIFIER_FIT_H

#include "kernels/kernels.h"
#include "support/arena.h"

#include <complex.h>

enum { MOST_UNKNOWNS = 256 };

typedef struct normal_equations {
    size_t size;
    double complex *gram; /* the lower triangle of `size` rows */
    double complex *projection;
    double complex *work; /* size * (size + 1) values, for solving */
} normal_equations;

void equations_clear(normal_equations self);

/* Adds `n` weighted observations. Column j is what unknown j contributes to each. */
void equations_add(normal_equations self, const kernel_set *kernels, declip_complex *const *columns,
                   const declip_complex *observed, const float *weight, size_t n);

/* A penalty on the unknowns' differences of an order from 0 to 3, of which 0 is a ridge. A curve is an odd
 * function, so the differences go on through 0 into its mirror image. */
typedef struct roughness {
    int order;
    double weight;
} roughness;

/* False, with the unknowns as they were, if the equations say too little. */
bool equations_solve(normal_equations self, declip_complex *unknowns, roughness penalty);

/* The same with a ridge, whose weight is this share of the mean of the diagonal. */
bool equations_solve_ridge(normal_equations self, declip_complex *unknowns, double share);

/* A curve's knots, as smooth as restricted maximum likelihood finds them (Schall's iteration). `noise` is the
 * variance of an observation of weight 1. Each knot's own variance goes to `variance`, unless that is NULL.
 */
bool equations_solve_smooth(normal_equations self, declip_complex *knots, double *variance, double noise);

/* Equations, with room to gather a block of observations. The weights start at 1. */
typedef struct block_fit {
    arena memory;
    const kernel_set *kernels;
    normal_equations equations;
    declip_complex *columns[MOST_UNKNOWNS], *observed;
    float *weight;
} block_fit;

/* Free it with object_destroy. */
block_fit *block_fit_create(size_t unknowns, size_t block, declip_error *error);

/* Adds the block's first `n` observations, and zeroes their columns. */
void block_fit_add(block_fit *self, size_t n);

#endif
