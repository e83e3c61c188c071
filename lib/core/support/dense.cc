// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/dense.h"

#include <Eigen/Cholesky>

#include <complex>
#include <new>

template <typename Number, int order>
static bool solve(Number *matrix, Number *vector, size_t size)
try {
    using square = Eigen::Matrix<Number, Eigen::Dynamic, Eigen::Dynamic, order>;
    const auto rows = static_cast<Eigen::Index>(size);
    Eigen::Map<square> system(matrix, rows, rows);
    Eigen::Map<Eigen::Matrix<Number, Eigen::Dynamic, 1>> unknowns(vector, rows);
    const Eigen::LLT<Eigen::Ref<square>> factors(system);
    if (factors.info() != Eigen::Success)
        return false;
    factors.solveInPlace(unknowns);
    return true;
} catch (const std::bad_alloc &) {
    return false;
}

bool dense_solve(double *matrix, double *vector, size_t size)
{
    return solve<double, Eigen::ColMajor>(matrix, vector, size);
}

bool dense_solve_hermitian(double *matrix, double *vector, size_t size)
{
    using number = std::complex<double>;
    return solve<number, Eigen::RowMajor>(reinterpret_cast<number *>(matrix),
                                          reinterpret_cast<number *>(vector), size);
}
