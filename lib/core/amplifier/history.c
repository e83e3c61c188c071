/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/history.h"

#include "support/numeric.h"

/* Samples between lessons. The wait doubles while they agree with what is known. */
enum { SHORTEST_WAIT = 1 << 11, LONGEST_WAIT = 1 << 18 };

/* The share of the evidence that outlasts each lesson. */
static const double KEPT_SHARE = 0.85;

/* Few samples are very small, so the knots up to this one stand for a small signal together. */
enum { SMALL_SIGNAL_KNOTS = 4 };

void amplifier_memory_init(amplifier_memory *self)
{
    *self = (amplifier_memory){.amplifier = curve_of_gain(1, 1), .wait = SHORTEST_WAIT};
}

amplifier_lesson *amplifier_memory_enrol(amplifier_memory *self, uint64_t offset)
{
    if (offset < self->next_lesson)
        return NULL;
    self->next_lesson = offset;
    self->latest = (amplifier_lesson){0};
    self->is_due = true;
    return &self->latest;
}

static void take_in(amplifier_memory *self, amplifier_lesson *lesson)
{
    curve alone = self->amplifier, straight = curve_of_gain(1, 1);
    if (!curve_solve(&alone, &lesson->equations))
        return;
    bool has_changed = curve_lead(&lesson->equations, &alone, &self->amplifier) > AMPLIFIER_SIGNIFICANCE;
    self->wait = has_changed ? SHORTEST_WAIT : self->wait;
    curve_equations *all = &self->all.equations;
    curve_equations_fade(all, has_changed ? 0 : KEPT_SHARE);
    curve_equations_add(all, &lesson->equations, &self->amplifier, 1);
    self->all.symbols += lesson->symbols;
    self->all.peak = lesson->peak;
    curve_solve(&self->amplifier, all);
    self->is_bent = curve_lead(all, &self->amplifier, &straight) > AMPLIFIER_SIGNIFICANCE;

    /* Each frame has a gain of its own, so nothing else would keep the curve's from drifting. */
    declip_complex gain = curve_equations_gain(all, &straight);
    curve_scale(&self->amplifier, 1 / gain);
    for (size_t j = 0; j < CURVE_KNOTS; j++)
        all->projection[j] /= gain;
}

void amplifier_memory_update(amplifier_memory *self)
{
    if (!self->is_due)
        return;
    self->is_due = false;
    self->wait = smaller(2 * self->wait, LONGEST_WAIT);
    if (self->latest.symbols)
        take_in(self, &self->latest);
    self->next_lesson += self->wait;
}

bool amplifier_memory_export(const amplifier_memory *self, declip_curve *out)
{
    if (!self->all.symbols)
        return false;
    curve shown = self->is_bent ? self->amplifier : curve_of_gain(1, 1);
    declip_complex product = 0;
    float energy = 0;
    for (size_t j = 1; j <= SMALL_SIGNAL_KNOTS; j++) {
        float input = shown.spacing * (float)j;
        product += input * shown.output[j];
        energy += input * input;
    }
    curve_scale(&shown, self->all.peak * energy / product);
    shown.spacing *= self->all.peak;
    curve_export(&shown, out);
    return true;
}
