/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one dense factorisation that the core needs, Cholesky's, from Eigen. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Solves matrix * x = vector in place, for `count` vectors in a row. The matrix is symmetric, column by
 * column, and only its lower triangle is read, and overwritten. False if it is not positive definite. */
bool dense_solve(double *matrix, double *vectors, size_t size, size_t count);

#ifdef __cplusplus
}
#endif
