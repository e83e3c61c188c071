/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/sparse/l1_solver.h"

#include "support/numeric.h"

enum { DEFAULT_ITERATIONS = 200 };

static const float RELAXATION = 1.6f;

/* At a tolerance of 1 the two halves differ by less than this share of the noise on the reserved tones. */
static const float SLIGHT_GAP = 0.8f;

void l1_solver_init(l1_solver *self, arena *memory, const declip_plan *plan,
                    const declip_estimator_options *options)
{
    self->max_iterations = options->max_iterations ? options->max_iterations : DEFAULT_ITERATIONS;
    self->tolerance = options->tolerance ? (float)options->tolerance : 1;
    self->absolute_misfit = options->norm == 1;
    ARENA_ARRAYS(memory, declip_complex, plan->grid, &self->solution, &self->state, &self->reflection,
                 &self->spectrum, &self->pull, &self->step);
    self->share = ARENA_ARRAY(memory, float, plan->grid);
    self->threshold = ARENA_ARRAY(memory, float, plan->grid);
}

void l1_solve(l1_solver *self, finding *out, const evidence *in, const sensing *view, float lambda,
              const float *weights, const declip_complex *direction, float stiffness)
{
    const declip_plan *plan = in->plan;
    const kernel_set *kernels = plan->kernels;
    size_t grid = plan->grid;
    float scale = 1 / sqrtf((float)grid);

    /* The coupling of the two halves. It converges fastest when a step shrinks by somewhat less than
     * a clip's size, and by less still when the clips stand far above the noise. */
    float clip = (float)in->clips.mean_clip, clearance = clip * sqrtf(view->column_power);
    float coupling = stiffness * lambda / clip * sqrtf(fmaxf(clearance / 6, 1));
    for (size_t i = 0; i < plan->options.reserved_count; i++) {
        size_t k = plan_bin(plan, plan->options.reserved_carriers[i]);
        float gain = view->gain[k];
        self->share[k] = self->absolute_misfit ? sqrtf(gain) / coupling : gain / (gain + coupling);
    }
    for (size_t n = 0; n < grid; n++)
        self->threshold[n] = weights[n] * (lambda / coupling);
    arena_clear(self->state, grid);
    arena_clear(self->solution, grid);
    arena_clear(self->spectrum, plan->bins);

    float gap = SLIGHT_GAP * self->tolerance,
          enough = gap * gap * (float)plan->options.reserved_count / in->mean_gain;
    shrinkage work = {self->state, self->solution,  self->reflection, self->step,
                      direction,   self->threshold, RELAXATION};
    out->settled = false;
    for (int iteration = 0; iteration < self->max_iterations && !out->settled; iteration++) {
        if (iteration)
            fft_forward(plan->grid_fft, self->spectrum, self->reflection);
        kernels->pull_tones(self->pull, self->spectrum, in->equalized, self->share, scale,
                            self->absolute_misfit, plan->bins);
        fft_inverse(plan->grid_fft, self->step, self->pull);
        out->settled = kernels->shrink_samples(&work, grid) < enough;
        out->iterations++;
    }
}
