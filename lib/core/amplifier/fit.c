/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/fit.h"

#include "support/dense.h"
#include "support/numeric.h"

#include <stdlib.h>
#include <string.h>

enum { SMOOTHING_STEPS = 6 };

/* Of the penalty, over the mean of the diagonal. The sums have only float32's precision. */
static const double LEAST_SMOOTHING = 1e-5, MOST_SMOOTHING = 1e5;

static size_t sum_count(const normal_equations *self)
{
    return self->size * (self->size + 1) + 1;
}

void equations_init(normal_equations *self, arena *memory, size_t size)
{
    self->size = size;
    ARENA_ARRAYS(memory, double complex, sum_count(self), &self->sums, &self->solution);
    self->factor = ARENA_ARRAY(memory, double, 4 * size * size);
}

void equations_clear(normal_equations *self)
{
    memset(self->sums, 0, sum_count(self) * sizeof *self->sums);
}

void equations_add(normal_equations *self, const normal_equations *more, double weight)
{
    for (size_t i = 0; i < sum_count(self); i++)
        self->sums[i] += weight * more->sums[i];
}

void equations_scale(normal_equations *self, double weight, double complex gain)
{
    for (size_t i = 0; i < sum_count(self); i++)
        self->sums[i] *= weight;
    for (size_t i = 0; i < self->size; i++)
        equations_row(self, i)[self->size] *= gain;
    *equations_row(self, self->size) *= gain * conj(gain);
}

/* The product of one column with the prediction. */
static double complex row_times(const normal_equations *self, size_t row, const declip_complex *unknowns)
{
    double complex sum = 0;
    for (size_t j = 0; j < self->size; j++)
        sum += equations_row(self, row)[j] * unknowns[j];
    return sum;
}

void equations_extrapolate(normal_equations *self, const declip_complex *unknowns, double factor)
{
    for (size_t i = 0; i < self->size; i++) {
        double complex *observed = &equations_row(self, i)[self->size];
        *observed += (factor - 1) * (*observed - row_times(self, i, unknowns));
    }
}

agreement equations_judge(const normal_equations *self, const declip_complex *unknowns)
{
    double energy = 1e-300;
    double complex match = 0;
    for (size_t i = 0; i < self->size; i++) {
        energy += creal(conj(unknowns[i]) * row_times(self, i, unknowns));
        match += conj(unknowns[i]) * equations_row(self, i)[self->size];
    }
    return (agreement){energy, match / energy, equations_energy(self) - creal(match * conj(match)) / energy};
}

static double mean_diagonal(const normal_equations *self)
{
    double sum = 0;
    for (size_t i = 0; i < self->size; i++)
        sum += creal(equations_row(self, i)[i]);
    return sum / (double)self->size;
}

static const double DIFFERENCES[][4] = {{1}, {-1, 1}, {1, -2, 1}, {-1, 3, -3, 1}};

/* The complex equations are solved as real ones, of each unknown's two parts in turn. */
static void add_entry(normal_equations *self, size_t i, size_t j, double complex value)
{
    double *real_column = self->factor + 4 * j * self->size, *imaginary_column = real_column + 2 * self->size;
    real_column[2 * i] += creal(value);
    real_column[2 * i + 1] += cimag(value);
    imaginary_column[2 * i] -= cimag(value);
    imaginary_column[2 * i + 1] += creal(value);
}

/* For `count` right sides in `solution`, in place. Unknown i is knot i + 1, and knot -k is minus knot k. */
static bool solve_penalised(normal_equations *self, roughness penalty, size_t count)
{
    memset(self->factor, 0, 4 * self->size * self->size * sizeof *self->factor);
    for (size_t j = 0; j < self->size; j++)
        for (size_t i = j; i < self->size; i++)
            add_entry(self, i, j, equations_row(self, i)[j]);
    const double *difference = DIFFERENCES[penalty.order];
    for (int first = 1 - penalty.order; first + penalty.order <= (int)self->size; first++)
        for (int a = first; a <= first + penalty.order; a++)
            for (int b = first; b <= first + penalty.order; b++)
                if (a && b)
                    add_entry(self, (size_t)abs(a) - 1, (size_t)abs(b) - 1,
                              penalty.weight * difference[a - first] * difference[b - first] *
                                  (a * b < 0 ? -1 : 1));
    return isfinite(penalty.weight) &&
           dense_solve(self->factor, (double *)self->solution, 2 * self->size, count);
}

bool equations_solve(normal_equations *self, declip_complex *unknowns, roughness penalty)
{
    for (size_t i = 0; i < self->size; i++)
        self->solution[i] = equations_row(self, i)[self->size];
    bool is_solved = solve_penalised(self, penalty, 1);
    for (size_t i = 0; i < self->size; i++)
        is_solved &= power_of((declip_complex)self->solution[i]) < 1e30f;
    for (size_t i = 0; i < self->size && is_solved; i++)
        unknowns[i] = (declip_complex)self->solution[i];
    return is_solved;
}

bool equations_solve_ridge(normal_equations *self, declip_complex *unknowns, double share)
{
    return equations_solve(self, unknowns, (roughness){0, share * mean_diagonal(self)});
}

/* The trace of the smoother's matrix, from the inverse of the penalised equations. */
static double degrees_of_freedom(normal_equations *self, roughness penalty, double *variance, double noise)
{
    size_t size = self->size;
    double trace = 0;
    for (size_t i = 0; i < size * size; i++)
        self->solution[i] = i / size == i % size;
    solve_penalised(self, penalty, size);
    for (size_t i = 0; i < size * size; i++)
        trace += creal(equations_row(self, i / size)[i % size] * self->solution[i]);
    for (size_t j = 0; variance && j < size; j++)
        variance[j] = noise * creal(self->solution[j * size + j]);
    return trace;
}

static double third_differences(const declip_complex *knots, int size)
{
    double sum = 0;
    for (int first = -2; first + 3 <= size; first++) {
        double complex difference = 0;
        for (int a = first; a <= first + 3; a++)
            difference += a ? DIFFERENCES[3][a - first] * (a < 0 ? -1 : 1) * knots[abs(a) - 1] : 0;
        sum += creal(difference * conj(difference));
    }
    return sum;
}

bool equations_solve_smooth(normal_equations *self, declip_complex *knots, double *variance, double noise)
{
    double least = LEAST_SMOOTHING * mean_diagonal(self), most = MOST_SMOOTHING * mean_diagonal(self);
    roughness penalty = {self->size < 3 ? 0 : 3, least};
    for (int step = 0; step < SMOOTHING_STEPS && penalty.order; step++) {
        if (!equations_solve(self, knots, penalty))
            return false;
        double bends = degrees_of_freedom(self, penalty, variance, noise) - 1; /* a straight line is free */
        penalty.weight = clamp(bends * noise / third_differences(knots, (int)self->size), least, most);
    }
    return equations_solve(self, knots, penalty);
}

void block_fit_init(block_fit *self, arena *memory, const kernel_set *kernels, size_t unknowns, size_t block)
{
    self->kernels = kernels;
    equations_init(&self->equations, memory, unknowns);
    for (size_t j = 0; j <= unknowns; j++)
        self->columns[j] = ARENA_ARRAY(memory, declip_complex, block);
    self->observed = self->columns[unknowns];
    self->weight = ARENA_ARRAY(memory, float, block);
    for (size_t i = 0; self->weight && i < block; i++)
        self->weight[i] = 1;
}

void block_fit_add(block_fit *self, size_t n)
{
    size_t size = self->equations.size;
    declip_complex products[MOST_UNKNOWNS + 1];
    for (size_t j = 0; j <= size; j++) {
        self->kernels->weighted_dots(products, self->columns[j], self->columns, j + 1, self->weight, n);
        for (size_t i = 0; i < j; i++)
            equations_row(&self->equations, i)[j] += products[i];
        for (size_t i = 0; i <= j && j < size; i++)
            equations_row(&self->equations, j)[i] += conjf(products[i]);
    }
    *equations_row(&self->equations, size) += products[size];
}
