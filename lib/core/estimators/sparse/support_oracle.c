/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Told where the clips are, it fits their values to the reserved tones. */
#include "estimators/sparse/refit.h"

#include "support/error.h"

typedef struct support_oracle {
    sensing view;
    refitter fit;
    declip_complex *clips;
} support_oracle;

static void *create(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error)
{
    (void)error;
    support_oracle *self = ARENA_ARRAY(memory, support_oracle, 1);
    if (!self)
        return NULL;
    sensing_init(&self->view, memory, plan);
    refitter_init(&self->fit, memory, plan, options->refit ? options->refit : DECLIP_REFIT_LS);
    self->clips = ARENA_ARRAY(memory, declip_complex, plan->grid);
    return self;
}

static void execute(void *state, finding *out, const evidence *in)
{
    support_oracle *self = state;
    sensing_read_sent(&self->view, in);
    for (size_t n = 0; n < in->plan->grid; n++)
        self->clips[n] = self->view.headroom[n] < 0;
    out->settled =
        sensing_start(&self->view, in) && refit_clips(&self->fit, self->clips, &self->view, in, false);
    for (size_t n = 0; !out->settled && n < in->plan->grid; n++)
        self->clips[n] = 0;
    sensing_report(&self->view, out, in, self->clips, 2);
}

const method method_support_oracle = {
    .info = {"support_oracle", "least squares on the true support", "refit", true},
    .needs = NEEDS_RESERVED,
    .create = create,
    .execute = execute};
