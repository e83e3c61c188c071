/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/fit.h"

#include "support/dense.h"
#include "support/numeric.h"

#include <stdlib.h>
#include <string.h>

enum { SMOOTHING_STEPS = 6 };

/* Of the penalty, over the equations' energy. The sums have only float32's precision. */
static const double LEAST_SMOOTHING = 1e-5, MOST_SMOOTHING = 1e5;

void equations_clear(normal_equations self)
{
    memset(self.gram, 0, self.size * self.size * sizeof *self.gram);
    memset(self.projection, 0, self.size * sizeof *self.projection);
}

void equations_add(normal_equations self, const kernel_set *kernels, declip_complex *const *columns,
                   const declip_complex *observed, const float *weight, size_t n)
{
    declip_complex sums[MOST_UNKNOWNS];
    kernels->weighted_dots(sums, observed, columns, self.size, weight, n);
    for (size_t i = 0; i < self.size; i++)
        self.projection[i] += sums[i];
    for (size_t j = 0; j < self.size; j++) {
        kernels->weighted_dots(sums, columns[j], columns + j, self.size - j, weight, n);
        for (size_t i = j; i < self.size; i++)
            self.gram[i * self.size + j] += sums[i - j];
    }
}

static double equations_energy(normal_equations self)
{
    double sum = 0;
    for (size_t i = 0; i < self.size; i++)
        sum += creal(self.gram[i * self.size + i]);
    return sum / (double)self.size;
}

/* Unknown i is knot i + 1. Knot 0 is 0, and knot -k is minus knot k. */
static void add_penalty(double complex *matrix, int size, roughness penalty)
{
    static const double differences[][4] = {{1}, {-1, 1}, {1, -2, 1}, {-1, 3, -3, 1}};
    const double *difference = differences[penalty.order];
    for (int first = 1 - penalty.order; first + penalty.order <= size; first++)
        for (int a = first; a <= first + penalty.order; a++)
            for (int b = first; b <= first + penalty.order; b++)
                if (a && b)
                    matrix[(abs(a) - 1) * size + abs(b) - 1] +=
                        penalty.weight * difference[a - first] * difference[b - first] * (a * b < 0 ? -1 : 1);
}

/* Solves for the right side that follows the matrix in `work`, in place. */
static bool solve_work(normal_equations self, roughness penalty)
{
    memcpy(self.work, self.gram, self.size * self.size * sizeof *self.work);
    add_penalty(self.work, (int)self.size, penalty);
    return isfinite(penalty.weight) &&
           dense_solve_hermitian((double *)self.work, (double *)(self.work + self.size * self.size),
                                 self.size);
}

bool equations_solve(normal_equations self, declip_complex *unknowns, roughness penalty)
{
    double complex *solution = self.work + self.size * self.size;
    memcpy(solution, self.projection, self.size * sizeof *solution);
    bool is_solved = solve_work(self, penalty);
    for (size_t i = 0; i < self.size; i++)
        is_solved &= cabs(solution[i]) < 1e15;
    for (size_t i = 0; i < self.size && is_solved; i++)
        unknowns[i] = (declip_complex)solution[i];
    return is_solved;
}

bool equations_solve_ridge(normal_equations self, declip_complex *unknowns, double share)
{
    return equations_solve(self, unknowns, (roughness){0, share * equations_energy(self)});
}

/* The trace of the smoother's matrix, from the inverse of the penalised equations, a column at a time. */
static double degrees_of_freedom(normal_equations self, roughness penalty, double *variance, double noise)
{
    size_t size = self.size;
    double complex *column = self.work + size * size;
    double trace = 0;
    for (size_t j = 0; j < size; j++) {
        for (size_t i = 0; i < size; i++)
            column[i] = i == j;
        solve_work(self, penalty);
        for (size_t i = j; i < size; i++)
            trace += (i > j ? 2 : 1) * creal(self.gram[i * size + j] * conj(column[i]));
        if (variance)
            variance[j] = noise * creal(column[j]);
    }
    return trace;
}

static double roughness_of(normal_equations self, const declip_complex *knots, int order)
{
    double sum = 0;
    memset(self.work, 0, self.size * self.size * sizeof *self.work);
    add_penalty(self.work, (int)self.size, (roughness){order, 1});
    for (size_t i = 0; i < self.size; i++)
        for (size_t j = 0; j < self.size; j++)
            sum += creal(conj(knots[i]) * self.work[i * self.size + j] * knots[j]);
    return sum;
}

bool equations_solve_smooth(normal_equations self, declip_complex *knots, double *variance, double noise)
{
    double energy = equations_energy(self);
    roughness penalty = {self.size < 3 ? 0 : 3, LEAST_SMOOTHING * energy};
    for (int step = 0; step < SMOOTHING_STEPS && penalty.order; step++) {
        if (!equations_solve(self, knots, penalty))
            return false;
        double bends = degrees_of_freedom(self, penalty, variance, noise) - 1; /* a straight line is free */
        penalty.weight = clamp(bends * noise / roughness_of(self, knots, penalty.order),
                               LEAST_SMOOTHING * energy, MOST_SMOOTHING * energy);
    }
    return equations_solve(self, knots, penalty);
}

block_fit *block_fit_create(size_t unknowns, size_t block, declip_error *error)
{
    const kernel_set *kernels = kernels_select(error);
    block_fit *self = kernels ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    arena *memory = &self->memory;
    self->kernels = kernels;
    self->equations = (normal_equations){unknowns, ARENA_ARRAY(memory, double complex, unknowns *unknowns),
                                         ARENA_ARRAY(memory, double complex, unknowns),
                                         ARENA_ARRAY(memory, double complex, unknowns *(unknowns + 1))};
    for (size_t j = 0; j < unknowns; j++)
        self->columns[j] = ARENA_ARRAY(memory, declip_complex, block);
    self->observed = ARENA_ARRAY(memory, declip_complex, block);
    self->weight = ARENA_ARRAY(memory, float, block);
    for (size_t i = 0; self->weight && i < block; i++)
        self->weight[i] = 1;
    if (arena_check(memory, error))
        return self;
    object_destroy(self);
    return NULL;
}

void block_fit_add(block_fit *self, size_t n)
{
    equations_add(self->equations, self->kernels, self->columns, self->observed, self->weight, n);
    for (size_t j = 0; j < self->equations.size; j++)
        memset(self->columns[j], 0, n * sizeof *self->observed);
}
