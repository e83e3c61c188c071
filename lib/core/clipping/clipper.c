/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/clipper.h>

#include "clipping/clip_rule.h"
#include "support/numeric.h"

#include <string.h>

struct declip_clipper {
    arena memory;
    const declip_plan *plan;
    clip_rule rule;
    declip_complex *padded, *samples, *clips, *spectrum;
};

/* The transforms are unnormalised, so the threshold is scaled instead of the signal. */
static float sample_scale(const declip_plan *plan)
{
    return sqrtf((float)plan->bins);
}

declip_clipper *declip_clipper_create(const declip_plan *plan, declip_error *error)
{
    declip_clipper *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->plan = plan_hold(plan);
    self->rule = clip_rule_for(plan, plan->options.clip_db, sample_scale(plan));
    self->padded = ARENA_ARRAY(&self->memory, declip_complex, plan->grid);
    self->samples = ARENA_ARRAY(&self->memory, declip_complex, plan->grid);
    self->clips = ARENA_ARRAY(&self->memory, declip_complex, plan->grid);
    self->spectrum = ARENA_ARRAY(&self->memory, declip_complex, plan->grid);
    if (arena_check(&self->memory, error))
        return self;
    declip_clipper_destroy(self);
    return NULL;
}

void declip_clipper_destroy(declip_clipper *self)
{
    if (self)
        plan_release(self->plan);
    object_destroy(self);
}

bool declip_clipper_set_clip_db(declip_clipper *self, double clip_db, declip_error *error)
{
    if (!declip_check_clip_db(clip_db, error))
        return false;
    self->rule = clip_rule_for(self->plan, clip_db, sample_scale(self->plan));
    return true;
}

size_t declip_clipper_execute(declip_clipper *self, declip_complex *clipped, declip_complex *clip_signal,
                              const declip_complex *bins)
{
    const declip_plan *plan = self->plan;
    memcpy(self->padded, bins, plan->bins * sizeof *bins);
    fft_inverse(plan->grid_fft, self->samples, self->padded);
    long count = clip_rule_apply(plan, &self->rule, self->clips, self->samples);

    if (count > 0) {
        fft_forward(plan->grid_fft, self->spectrum, self->clips);
        plan->kernels->add_weighted(clipped, self->padded, self->spectrum, plan->passband,
                                    1 / (float)plan->grid, plan->bins);
    } else if (count == 0) {
        memcpy(clipped, self->padded, plan->bins * sizeof *bins);
    } else {
        memset(clipped, 0, plan->bins * sizeof *bins);
        memset(self->clips, 0, plan->grid * sizeof *bins);
    }
    if (clip_signal)
        export_samples(plan, clip_signal, self->clips, sample_scale(plan));
    return count > 0 ? (size_t)count : 0;
}
