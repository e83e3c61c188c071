/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/clipper.h>

#include "clipping/two_stages.h"

struct declip_clipper {
    arena memory;
    const declip_plan *plan;
    two_stages stages;
};

declip_clipper *declip_clipper_create(const declip_plan *plan, declip_error *error)
{
    declip_clipper *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->plan = arena_share(&self->memory, plan);
    two_stages_init(&self->stages, &self->memory, plan);
    if (arena_check(&self->memory, error) && declip_clipper_set_clip_db(self, plan->options.clip_db, error))
        return self;
    declip_clipper_destroy(self);
    return NULL;
}

void declip_clipper_destroy(declip_clipper *self)
{
    object_destroy(self);
}

bool declip_clipper_set_levels(declip_clipper *self, double clip_db, double peak_db, declip_error *error)
{
    return two_stages_set_levels(&self->stages, clip_db, peak_db, error);
}

bool declip_clipper_set_clip_db(declip_clipper *self, double clip_db, declip_error *error)
{
    return declip_clipper_set_levels(self, clip_db, self->plan->options.peak_db, error);
}

size_t declip_clipper_execute(declip_clipper *self, declip_complex *clipped, declip_complex *clip_signal,
                              const declip_complex *bins)
{
    size_t count = two_stages_apply(&self->stages, clipped, bins);
    if (clip_signal)
        export_samples(self->plan, clip_signal, self->stages.first.clips, first_stage_scale(self->plan));
    return count;
}
