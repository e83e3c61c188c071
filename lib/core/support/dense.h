/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one dense factorisation that the core needs, Cholesky's, from Eigen. */
#ifndef SUPPORT_DENSE_H
#define SUPPORT_DENSE_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Solves matrix * x = vector in place. The matrix is symmetric, column by column, and only its lower
 * triangle is read. False if it is not positive definite. */
bool dense_solve(double *matrix, double *vector, size_t size);

/* The same for a Hermitian matrix, row by row. Each complex number is a pair of doubles. */
bool dense_solve_hermitian(double *matrix, double *vector, size_t size);

#ifdef __cplusplus
}
#endif

#endif
