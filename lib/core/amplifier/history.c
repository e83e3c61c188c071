/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/history.h"

#include "support/numeric.h"

/* Samples between training frames. The interval doubles while they agree with what is known. */
enum { SHORTEST_INTERVAL = 1 << 11, LONGEST_INTERVAL = 1 << 18 };

/* The share of the evidence that outlasts each training frame. */
static const double FORGETTING_FACTOR = 0.85;

/* Few samples are very small, so the knots up to this one stand for a small signal together. */
enum { SMALL_SIGNAL_KNOTS = 4 };

void amplifier_history_init(amplifier_history *self)
{
    *self = (amplifier_history){.amplifier = curve_of_gain(1, 1), .interval = SHORTEST_INTERVAL};
}

amplifier_training *amplifier_history_schedule(amplifier_history *self, uint64_t offset)
{
    if (offset < self->next_training)
        return NULL;
    self->next_training = offset;
    self->latest = (amplifier_training){0};
    self->is_due = true;
    return &self->latest;
}

static void take_in(amplifier_history *self, amplifier_training *training)
{
    curve alone = self->amplifier, straight = curve_of_gain(1, 1);
    if (!curve_solve(&alone, &training->equations))
        return;
    bool has_changed = curve_lead(&training->equations, &alone, &self->amplifier) > AMPLIFIER_SIGNIFICANCE;
    self->interval = has_changed ? SHORTEST_INTERVAL : self->interval;
    curve_equations *all = &self->all.equations;
    curve_equations_fade(all, has_changed ? 0 : FORGETTING_FACTOR);
    curve_equations_add(all, &training->equations, &self->amplifier, 1);
    self->all.symbols += training->symbols;
    self->all.peak = training->peak;
    curve_solve(&self->amplifier, all);
    self->is_bent = curve_lead(all, &self->amplifier, &straight) > AMPLIFIER_SIGNIFICANCE;

    /* Each frame has a gain of its own, so nothing else would keep the curve's from drifting. */
    curve_scale_with(&self->amplifier, all, 1 / curve_equations_gain(all, &straight));
}

void amplifier_history_update(amplifier_history *self)
{
    if (!self->is_due)
        return;
    self->is_due = false;
    self->interval = smaller(2 * self->interval, LONGEST_INTERVAL);
    if (self->latest.symbols)
        take_in(self, &self->latest);
    self->next_training += self->interval;
}

bool amplifier_history_export(const amplifier_history *self, declip_curve *out)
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
