/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/history.h"

#include "support/numeric.h"

/* Samples between training frames. The interval doubles while they agree with what is known. */
enum { SHORTEST_TRAINING_GAP = 1 << 11, LONGEST_TRAINING_GAP = 1 << 18 };

/* The share of the evidence that outlasts each training frame. */
static const double FORGETTING_FACTOR = 0.85;

/* Few samples are very small, so the knots up to this one stand for a small signal together. */
enum { SMALL_SIGNAL_KNOTS = 4 };

void amplifier_history_init(amplifier_history *self, arena *memory)
{
    *self =
        (amplifier_history){.amplifier = curve_of_gain(1, 1, CURVE_KNOTS), .interval = SHORTEST_TRAINING_GAP};
    equations_init(&self->all.equations, memory, CURVE_KNOTS);
    equations_init(&self->latest.equations, memory, CURVE_KNOTS);
}

amplifier_training *amplifier_history_schedule(amplifier_history *self, uint64_t offset)
{
    if (offset < self->next_training)
        return NULL;
    self->next_training = offset;
    self->is_due = true;
    equations_clear(&self->latest.equations);
    return &self->latest;
}

static void take_in_latest(amplifier_history *self)
{
    normal_equations *all = &self->all.equations, *latest = &self->latest.equations;
    curve alone = self->amplifier;
    bool has_changed = curve_improve(&alone, latest);
    self->interval = has_changed ? SHORTEST_TRAINING_GAP : self->interval;
    self->all.peak = self->latest.peak;
    equations_scale(all, has_changed ? 0 : FORGETTING_FACTOR, 1);
    if (!curve_merge(&self->amplifier, all, latest, 1))
        return;

    /* Each frame has a gain of its own, so nothing else would keep the curve's from drifting. */
    self->amplifier = curve_of_gain(1, 1, CURVE_KNOTS);
    equations_scale(all, 1, 1 / curve_judge(&self->amplifier, all).gain);
    self->is_bent = curve_improve(&self->amplifier, all);
}

void amplifier_history_update(amplifier_history *self)
{
    if (!self->is_due)
        return;
    self->is_due = false;
    self->interval = smaller(2 * self->interval, LONGEST_TRAINING_GAP);
    if (equations_energy(&self->latest.equations) > 0)
        take_in_latest(self);
    self->next_training += self->interval;
}

bool amplifier_history_export(const amplifier_history *self, declip_curve *out)
{
    if (!self->all.peak)
        return false;
    curve shown = self->amplifier;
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
