// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimators/dense.h"

#include <Eigen/Cholesky>

#include <new>

bool dense_solve(double *matrix, double *vector, size_t size)
try {
    const auto rows = static_cast<Eigen::Index>(size);
    Eigen::Map<Eigen::MatrixXd> system(matrix, rows, rows);
    Eigen::Map<Eigen::VectorXd> unknowns(vector, rows);
    const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factors(system);
    if (factors.info() != Eigen::Success)
        return false;
    factors.solveInPlace(unknowns);
    return true;
} catch (const std::bad_alloc &) {
    return false;
}
