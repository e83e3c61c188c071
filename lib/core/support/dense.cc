/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/dense.h"

#include <Eigen/Cholesky>

#include <new>

bool dense_solve(double *matrix, double *vectors, size_t size, size_t count)
try {
    const auto rows = static_cast<Eigen::Index>(size);
    Eigen::Map<Eigen::MatrixXd> system(matrix, rows, rows);
    const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factors(system);
    if (factors.info() != Eigen::Success)
        return false;
    for (size_t i = 0; i < count; i++)
        factors.solveInPlace(Eigen::Map<Eigen::VectorXd>(vectors + i * size, rows));
    return true;
} catch (const std::bad_alloc &) {
    return false;
}
