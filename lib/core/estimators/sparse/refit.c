/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/sparse/refit.h"

#include "support/dense.h"
#include "support/numeric.h"

/* The factorisation takes the cube of this. */
enum { MAX_ATOMS = 2048 };

/* Picks the smallest of the fits when many are equally good, and is too slight to matter otherwise. */
static const double RIDGE = 1e-5;

/* One real unknown: a sample's amplitude along `axis`. A clip of free phase has two. */
struct atom {
    size_t sample;
    declip_complex axis;
    double mean, precision; /* its prior */
};

void refitter_init(refitter *self, arena *memory, const declip_plan *plan, declip_refit kind)
{
    self->kind = kind;
    self->capacity = kind == DECLIP_REFIT_NONE ? 0 : smaller(2 * plan->grid, MAX_ATOMS);
    self->atoms = ARENA_ARRAY(memory, struct atom, self->capacity);
    self->matrix = ARENA_ARRAY(memory, double, self->capacity * self->capacity);
    self->amplitudes = ARENA_ARRAY(memory, double, self->capacity);
}

/* Returns more than the capacity if they do not fit. */
static size_t list_atoms(refitter *self, const declip_complex *clips, const sensing *view, const evidence *in,
                         bool keep_phases)
{
    /* With the phase free, a clip is circular and its mean is 0. */
    double mean = keep_phases ? in->clips.mean_clip : 0, square = in->clips.mean_square_clip;
    double variance = keep_phases ? fmax(square - mean * mean, 1e-4 * square) : square / 2;
    struct atom atom = {.precision = RIDGE * view->column_power};
    if (self->kind == DECLIP_REFIT_LMMSE)
        atom = (struct atom){.mean = mean, .precision = fmax(0.5 / variance, atom.precision)};

    size_t count = 0;
    for (atom.sample = 0; atom.sample < in->plan->grid; atom.sample++)
        for (int part = keep_phases; part < 2 && clips[atom.sample] != 0; part++) {
            if (count == self->capacity)
                return count + 1;
            atom.axis = keep_phases ? view->direction[atom.sample] : part ? I : 1;
            self->atoms[count++] = atom;
        }
    return count;
}

bool refit_clips(refitter *self, declip_complex *clips, sensing *view, const evidence *in, bool keep_phases)
{
    size_t count = list_atoms(self, clips, view, in, keep_phases);
    if (count == 0 || count > self->capacity)
        return count == 0;

    sensing_correlate(view, in);
    const struct atom *atoms = self->atoms;
    for (size_t j = 0; j < count; j++) {
        for (size_t i = j; i < count; i++) {
            declip_complex entry = sensing_gram(view, in->plan->grid, atoms[i].sample, atoms[j].sample);
            self->matrix[j * count + i] = along(entry * atoms[j].axis, atoms[i].axis);
        }
        self->matrix[j * count + j] += atoms[j].precision;
        self->amplitudes[j] =
            along(view->matched[atoms[j].sample], atoms[j].axis) + atoms[j].precision * atoms[j].mean;
    }
    if (!dense_solve(self->matrix, self->amplitudes, count, 1))
        return false;
    for (size_t j = 0; j < count; j++)
        clips[atoms[j].sample] = 0;
    for (size_t j = 0; j < count; j++)
        clips[atoms[j].sample] += atoms[j].axis * (float)self->amplitudes[j];
    return true;
}
