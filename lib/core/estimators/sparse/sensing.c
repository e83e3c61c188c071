/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/sparse/sensing.h"

#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

void sensing_init(sensing *self, arena *memory, const declip_plan *plan)
{
    self->gain = ARENA_ARRAY(memory, float, plan->grid);
    self->headroom = ARENA_ARRAY(memory, float, plan->grid);
    ARENA_ARRAYS(memory, declip_complex, plan->grid, &self->direction, &self->gram, &self->matched,
                 &self->bins, &self->samples);
}

bool sensing_start(sensing *self, const evidence *in)
{
    unsigned bins = (unsigned)in->plan->bins;
    volk_32f_x2_multiply_32f(self->gain, in->gain, in->plan->is_reserved, bins);
    volk_32f_accumulator_s32f(&self->column_power, self->gain, bins);
    self->column_power /= (float)in->plan->grid;
    return self->column_power > 1e-12f;
}

static void oppose_bins(sensing *self, const evidence *in)
{
    fft_inverse(in->plan->grid_fft, self->samples, self->bins);
    in->plan->kernels->oppose(self->direction, self->headroom, self->samples, in->rule.level, in->plan->grid);
}

void sensing_read_data(sensing *self, const evidence *in)
{
    in->plan->kernels->wiener(self->bins, in->equalized, in->gain, 1 / sqrtf((float)in->plan->grid),
                              in->plan->bins);
    oppose_bins(self, in);
}

void sensing_read_sent(sensing *self, const evidence *in)
{
    for (size_t k = 0; k < in->plan->bins; k++)
        self->bins[k] = in->sent[k] / sqrtf((float)in->plan->grid);
    oppose_bins(self, in);
}

void sensing_correlate(sensing *self, const evidence *in)
{
    const declip_plan *plan = in->plan;
    const int *carriers = plan->options.reserved_carriers;
    float grid = (float)plan->grid, scale = 1 / sqrtf(grid);
    memset(self->bins, 0, plan->bins * sizeof *self->bins);
    for (size_t i = 0; i < plan->options.reserved_count; i++)
        self->bins[plan_bin(plan, carriers[i])] = self->gain[plan_bin(plan, carriers[i])] / grid;
    fft_inverse(plan->grid_fft, self->gram, self->bins);
    for (size_t i = 0; i < plan->options.reserved_count; i++) {
        size_t k = plan_bin(plan, carriers[i]);
        self->bins[k] = in->equalized[k] * (self->gain[k] * scale);
    }
    fft_inverse(plan->grid_fft, self->matched, self->bins);
}

/* A rule of thumb: a least-squares fit's error, which grows as the unknowns use up the observations. */
static float residual_density(const sensing *self, const evidence *in, const declip_complex *clips,
                              int unknowns)
{
    float used = 0;
    for (size_t n = 0; n < in->plan->grid; n++)
        used += clips[n] != 0 ? 0.5f * (float)unknowns : 0;
    float spare = fmaxf(1 - used / (float)in->plan->options.reserved_count, 0.05f);
    return fminf(in->clip_density,
                 (1 + used) / (spare * self->column_power * (float)in->plan->grid + 1e-30f));
}

void sensing_report(sensing *self, finding *out, const evidence *in, const declip_complex *clips,
                    int unknowns)
{
    const declip_plan *plan = in->plan;
    fft_forward(plan->grid_fft, self->samples, clips);
    float scale = 1 / sqrtf((float)plan->grid);
    for (size_t k = 0; k < plan->bins; k++)
        out->correction[k] = self->samples[k] * scale;
    if (out->clips)
        memcpy(out->clips, clips, plan->grid * sizeof *clips);
    if (out->variance)
        report_variance(out, in, residual_density(self, in, clips, unknowns), 1);
}
