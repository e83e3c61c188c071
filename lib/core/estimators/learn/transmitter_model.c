/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/transmitter_model.h"

#include <declip/theory.h>

#include "support/random.h"

#include <string.h>

/* Amplitudes over the unclipped rms. One sample in 8,000 is above the first, and none to speak of above the
 * second. Behind the clipper's filter, peaks regrow to about the third times its level. */
static const float UNCLIPPED_SPAN = 3, TOP_LEVEL = 3.6f, REGROWTH = 1.5f;

/* The limiter's level is sought in steps of about this size. */
static const float LEVEL_STEP = 0.05f;

void model_bench_init(model_bench *self, arena *memory, const declip_plan *plan, two_stages *stages,
                      curve_grid *grid)
{
    *self = (model_bench){.plan = plan, .stages = stages, .grid = grid};
    self->half_weight = ARENA_ARRAY(memory, float, plan->bins);
    first_stage_init(&self->limiter, memory, plan);
    ARENA_ARRAYS(memory, declip_complex, plan->bins, &self->clipped, &self->limited, &self->sent);
}

/* From the samples of the stages' rule to units of the unclipped rms. */
static float rule_to_rms(const two_stages *stages)
{
    return 1 / (first_stage_scale(stages->plan) * (float)sqrt(stages->plan->mean_power));
}

static float clipper_level(const two_stages *stages)
{
    return stages->rule.level * rule_to_rms(stages);
}

bool stages_clip(const two_stages *stages)
{
    return stages->has_second || clipper_level(stages) < TOP_LEVEL;
}

static float second_stage_power(const two_stages *stages)
{
    return stages->has_second ? stages->second.distortion / (float)stages->plan->point_power : 0;
}

static float span_behind(const two_stages *stages)
{
    if (stages->has_second)
        return fminf(stages->second.limit / (float)sqrt(stages->plan->mean_power), UNCLIPPED_SPAN);
    return stages->rule.step_count ? UNCLIPPED_SPAN : fminf(REGROWTH * clipper_level(stages), UNCLIPPED_SPAN);
}

static float clipped_amplitude(const two_stages *stages, float amplitude)
{
    float to_rms = rule_to_rms(stages), gain = stages->has_second ? stages->second.gain : 1;
    return gain * to_rms * clip_rule_amplitude(&stages->rule, amplitude / to_rms);
}

/* Least squares over a Rayleigh envelope. The clipper's own level is among those that are tried. */
static void fit_limiter(transmitter_model *self, const two_stages *stages)
{
    enum { MAX_STEPS = 160 };
    float own = clamp(clipper_level(stages), LEVEL_STEP, TOP_LEVEL), step = own / ceilf(own / LEVEL_STEP);
    size_t steps = smaller((size_t)lroundf(TOP_LEVEL / step), MAX_STEPS);
    float density[MAX_STEPS];
    declip_complex output[MAX_STEPS];
    double complex output_above = 0, product_below = 0;
    double mass_above = 0, energy_below = 0, best = -1;
    for (size_t i = 0; i < steps; i++) {
        float amplitude = step * ((float)i + 0.5f);
        density[i] = amplitude * expf(-amplitude * amplitude);
        output[i] = density[i] * curve_output(&self->amplifier, clipped_amplitude(stages, amplitude));
        mass_above += density[i];
        output_above += output[i];
    }
    for (size_t i = 0; i < steps; i++) {
        double amplitude = step * ((double)i + 0.5), level = step * (double)(i + 1);
        product_below += output[i] * amplitude;
        energy_below += density[i] * amplitude * amplitude;
        output_above -= output[i];
        mass_above -= density[i];
        double complex product = product_below + level * output_above;
        double energy = energy_below + level * level * mass_above;
        double explained = creal(product * conj(product)) / energy;
        if (explained > best * (1 - 1e-9)) {
            best = explained;
            self->level = (float)level;
            self->ideal_gain = (declip_complex)(product / energy);
        }
    }
    if (clipper_level(stages) < LEVEL_STEP) { /* only the phase is left, whatever the amplifier */
        self->ideal_gain *= self->level / clipper_level(stages);
        self->level = clipper_level(stages);
    }
}

void model_start(transmitter_model *self, const model_bench *bench, declip_complex gain)
{
    self->amplifier = curve_of_gain(gain, span_behind(bench->stages));
    model_follow_levels(self, bench);
}

void model_follow_levels(transmitter_model *self, const model_bench *bench)
{
    *self = (transmitter_model){.amplifier = curve_resampled(&self->amplifier, span_behind(bench->stages)),
                                .filter_gain = 1,
                                .remainder_power = second_stage_power(bench->stages)};
    fit_limiter(self, bench->stages);
}

void model_turn(transmitter_model *self, declip_complex turn)
{
    curve_scale_with(&self->amplifier, &self->equations, turn);
    self->ideal_gain *= turn;
}

const declip_complex *model_clip(model_bench *bench, const declip_complex *bins)
{
    if (!stages_clip(bench->stages))
        return bins;
    float unit = (float)sqrt(bench->plan->point_power);
    for (size_t k = 0, count = bench->plan->bins; k < count; k++)
        bench->clipped[k] = bins[k] * unit;
    two_stages_apply(bench->stages, bench->clipped, bench->clipped);
    for (size_t k = 0, count = bench->plan->bins; k < count; k++)
        bench->clipped[k] *= 1 / unit;
    return bench->clipped;
}

void model_send(const transmitter_model *self, model_bench *bench, declip_complex *sent,
                const declip_complex *bins)
{
    curve_amplify(bench->grid, sent, model_clip(bench, bins), &self->amplifier, 0, 0);
}

static void limit(const transmitter_model *self, model_bench *bench, const declip_complex *bins)
{
    const clip_rule rule = {.level = self->level / bench->grid->to_rms};
    first_stage_apply(&bench->limiter, bench->limited, bins, &rule);
}

static void predict_remainder(void *context, declip_complex *remainder, const declip_complex *bins)
{
    model_bench *bench = context;
    const transmitter_model *self = bench->posed;
    curve scaled = self->amplifier;
    curve_scale(&scaled, 1 / model_scale(self));
    if (!stages_clip(bench->stages) && bench->grid->size == bench->plan->grid) {
        curve_amplify(bench->grid, remainder, bins, &scaled, 1, self->level);
        return;
    }
    curve_amplify(bench->grid, remainder, model_clip(bench, bins), &scaled, 0, 0);
    limit(self, bench, bins);
    for (size_t k = 0, count = bench->plan->bins; k < count; k++)
        remainder[k] -= bench->limited[k];
}

void model_pose(const transmitter_model *self, model_bench *bench, ep_problem *problem)
{
    const declip_plan *plan = bench->plan;
    declip_clip_statistics clips = declip_theory_clips(plan, to_db(self->level * self->level));
    problem->scale = model_scale(self);
    problem->level = self->level / (bench->grid->to_rms * sqrtf((float)plan->grid));
    problem->is_limited = self->level < TOP_LEVEL - LEVEL_STEP;
    problem->slope = (float)clips.gain;
    problem->distortion =
        (float)(clips.distortion_power / plan->point_power * (double)plan->bins / plan->distortion_bins);

    float second = fminf(second_stage_power(bench->stages) / (self->remainder_power + 1e-12f), 1);
    float sensitivity = second * SECOND_STAGE_SENSITIVITY + (1 - second) * CURVE_SENSITIVITY;
    problem->remainder = (ep_remainder){predict_remainder, bench, self->remainder_power, sensitivity};
    bench->posed = self;
}

/* The fit should be averaged over all that may have been sent. Two symbols that lie a standard deviation to
 * either side of the mean on every tone (an antithetic pair) give that average to the second order. */
void model_observe(transmitter_model *self, model_bench *bench, const declip_complex *mean,
                   const float *variance, const curve_evidence *seen)
{
    size_t bins = bench->plan->bins;
    if (!variance) {
        curve_observe(bench->grid, &self->equations, &self->amplifier, model_clip(bench, mean), seen);
        return;
    }
    random_stream random = random_start(RANDOM_NOISE, 0, self->symbols_seen++);
    for (size_t k = 0; k < bins; k++) {
        static const declip_complex directions[] = {1, I, -1, -I};
        bench->limited[k] = sqrtf(fmaxf(variance[k], 0)) * directions[random_below(&random, 4)];
        bench->half_weight[k] = seen->weight[k] / 2;
    }
    const curve_evidence half = {seen->observed, bench->half_weight, seen->information};
    for (int side = -1; side <= 1; side += 2) {
        for (size_t k = 0; k < bins; k++)
            bench->sent[k] = mean[k] + (float)side * bench->limited[k];
        curve_observe(bench->grid, &self->equations, &self->amplifier, model_clip(bench, bench->sent), &half);
    }
}

void model_refit(transmitter_model *self, model_bench *bench, const declip_complex *bins, float share)
{
    if (!curve_solve(&self->amplifier, &self->equations))
        return;
    fit_limiter(self, bench->stages);
    model_send(self, bench, bench->sent, bins);
    limit(self, bench, bins);

    const declip_plan *plan = bench->plan;
    declip_complex *arrays[] = {bench->limited, bench->sent}, with_limited[2], sent_energy;
    plan->kernels->weighted_dots(with_limited, bench->limited, arrays, 2, plan->is_data, plan->bins);
    plan->kernels->weighted_dots(&sent_energy, bench->sent, arrays + 1, 1, plan->is_data, plan->bins);
    double limited_energy = crealf(with_limited[0]);
    declip_complex gain = conjf(with_limited[1]) / (float)limited_energy, ratio = gain / self->ideal_gain;
    if (!(power_of(ratio - 1) < 0.25f))
        return;
    double left = crealf(sent_energy) / power_of(gain) - limited_energy;
    self->filter_gain += share * (ratio - self->filter_gain);
    self->remainder_power +=
        share * ((float)fmax(left, 0) / (float)plan->options.data_count - self->remainder_power);
}
