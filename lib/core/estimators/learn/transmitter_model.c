/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/learn/transmitter_model.h"

#include "support/numeric.h"

/* One sample in 8,000 is above the first, and none to speak of above the second. Behind the clipper's filter,
 * peaks regrow to about the third times its level. */
static const float UNCLIPPED_SPAN = 3, TOP_LEVEL = 3.6f, REGROWTH = 1.5f;

/* The limiter's level is sought in steps of about this size. */
static const float LEVEL_STEP = 0.05f;

/* From the samples of an unnormalised transform at the plan's scale, as the stages' rule takes them. */
static float to_rms(const declip_plan *plan)
{
    return 1 / (first_stage_scale(plan) * (float)sqrt(plan->mean_power));
}

static void model_grid_init(model_grid *self, arena *memory, declip_plan_options link,
                            const declip_estimator_options *options, declip_error *error)
{
    link.zeta_count = 0;
    link.peak_db = 0;
    const declip_plan *plan = arena_own(memory, declip_plan_create(&link, error));
    if (!plan)
        return;
    ep_loop_init(&self->loop, memory, plan, options);
    first_stage_init(&self->limiter, memory, plan);
    curve_grid_init(&self->amplifier, memory, plan, link.oversampling, CURVE_KNOTS);
    self->amplifier.scale = to_rms(plan) * (float)sqrt(plan->point_power);
}

/* Third-order products fall back into the band unless it takes at most half of the grid. */
static bool would_alias(const declip_plan *plan)
{
    size_t first = 0, end = plan->bins;
    while (plan->roles[first] == DECLIP_GUARD)
        first++;
    while (plan->roles[end - 1] == DECLIP_GUARD)
        end--;
    return 2 * (end - first) > plan->grid;
}

void model_space_init(model_space *self, arena *memory, two_stages *stages,
                      const declip_estimator_options *options, declip_error *error)
{
    declip_plan_options link = stages->plan->options;
    self->stages = stages;
    self->has_finer = would_alias(stages->plan);
    ARENA_ARRAYS(memory, declip_complex, stages->plan->bins, &self->clipped, &self->limited, &self->sent);
    model_grid_init(&self->own, memory, link, options, error);
    link.oversampling = 2;
    if (self->has_finer)
        model_grid_init(&self->finer, memory, link, options, error);
}

static float clipper_level(const two_stages *stages)
{
    return stages->rule.level * to_rms(stages->plan);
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

/* Least squares over a Rayleigh envelope. The clipper's own level is among those that are tried. */
static void fit_limiter(transmitter_model *self)
{
    enum { MAX_STEPS = 160 };
    const two_stages *stages = self->space->stages;
    float own = clamp(clipper_level(stages), LEVEL_STEP, TOP_LEVEL), step = own / ceilf(own / LEVEL_STEP);
    size_t steps = smaller((size_t)lroundf(TOP_LEVEL / step), MAX_STEPS);
    float unit = to_rms(stages->plan), gain = stages->has_second ? stages->second.gain : 1,
          density[MAX_STEPS];
    declip_complex output[MAX_STEPS];
    double complex output_above = 0, product_below = 0;
    double mass_above = 0, energy_below = 0, best = -1;
    for (size_t i = 0; i < steps; i++) {
        float amplitude = step * ((float)i + 0.5f);
        density[i] = amplitude * expf(-amplitude * amplitude);
        float clipped = gain * unit * clip_rule_amplitude(&stages->rule, amplitude / unit);
        output[i] = density[i] * curve_output(&self->amplifier, clipped);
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
            self->scale = (declip_complex)(product / energy) * self->filter_gain;
        }
    }
    if (clipper_level(stages) < LEVEL_STEP) { /* only the phase is left, whatever the amplifier */
        self->scale *= self->level / clipper_level(stages);
        self->level = clipper_level(stages);
    }
}

void model_start(transmitter_model *self, curve amplifier, bool is_aliased)
{
    model_space *space = self->space;
    model_grid *fine = space->has_finer && !is_aliased ? &space->finer : &space->own;
    self->is_aliased = is_aliased;
    self->is_clipped = space->stages->has_second || clipper_level(space->stages) < TOP_LEVEL;
    self->grid = &fine->amplifier;
    self->ep = self->is_clipped ? &space->own : fine;
    self->amplifier = curve_of_gain(0, span_behind(space->stages), CURVE_KNOTS);
    for (size_t j = 1; j <= CURVE_KNOTS; j++)
        self->amplifier.output[j] = curve_output(&amplifier, self->amplifier.spacing * (float)j);
    equations_clear(&self->equations);
    self->filter_gain = 1;
    self->remainder_power = second_stage_power(space->stages);
    fit_limiter(self);
}

declip_complex *model_clip(const transmitter_model *self, const declip_complex *bins)
{
    two_stages *stages = self->space->stages;
    declip_complex *clipped = self->space->clipped;
    float unit = (float)sqrt(stages->plan->point_power);
    for (size_t k = 0, count = stages->plan->bins; k < count; k++)
        clipped[k] = bins[k] * unit;
    if (self->is_clipped)
        two_stages_apply(stages, clipped, clipped);
    for (size_t k = 0, count = stages->plan->bins; k < count; k++)
        clipped[k] *= 1 / unit;
    return clipped;
}

void model_send(const transmitter_model *self, declip_complex *sent, const declip_complex *bins)
{
    curve_amplify(self->grid, sent, model_clip(self, bins), &self->amplifier, 0);
}

static declip_complex *through_limiter(const transmitter_model *self, const declip_complex *bins)
{
    const clip_rule rule = {.level = self->level / self->grid->scale};
    first_stage_apply(&self->ep->limiter, self->space->limited, bins, &rule);
    return self->space->limited;
}

static void predict_remainder(void *context, declip_complex *remainder, const declip_complex *bins)
{
    const transmitter_model *self = context;
    curve scaled = self->amplifier;
    curve_scale(&scaled, 1 / self->scale);
    if (!self->is_clipped) { /* both act on the same samples, which saves a pair of transforms */
        curve_amplify(self->grid, remainder, bins, &scaled, self->level);
        return;
    }
    curve_amplify(self->grid, remainder, model_clip(self, bins), &scaled, 0);
    const declip_complex *limited = through_limiter(self, bins);
    for (size_t k = 0, count = self->space->stages->plan->bins; k < count; k++)
        remainder[k] -= limited[k];
}

ep_problem model_problem(transmitter_model *self, const evidence *symbol)
{
    const declip_plan *plan = self->ep->limiter.plan;
    declip_clip_statistics clips = declip_theory_clips(plan, to_db(self->level * self->level));
    float second = fminf(second_stage_power(self->space->stages) / (self->remainder_power + 1e-12f), 1);
    float sensitivity = second * SECOND_STAGE_SENSITIVITY + (1 - second) * CURVE_SENSITIVITY;
    return (ep_problem){.equalized = symbol->equalized,
                        .known = symbol->known,
                        .gain = symbol->gain,
                        .is_data = symbol->is_data,
                        .loading = symbol->loading,
                        .scale = self->scale,
                        .level = self->level / (self->grid->scale * sqrtf((float)plan->grid)),
                        .is_limited = self->level < TOP_LEVEL - LEVEL_STEP,
                        .slope = (float)clips.gain,
                        .distortion = (float)(clips.distortion_power / plan->point_power *
                                              (double)plan->bins / plan->distortion_bins),
                        .remainder = {predict_remainder, self, self->remainder_power, sensitivity}};
}

void model_refit(transmitter_model *self, const declip_complex *bins, float share)
{
    if (!curve_solve(&self->amplifier, &self->equations))
        return;
    fit_limiter(self);
    model_send(self, self->space->sent, bins);
    bussgang_split measured =
        split_output(self->space->stages->plan, self->space->sent, through_limiter(self, bins));
    declip_complex error = measured.gain / self->scale - 1;
    if (!(power_of(error) < 0.25f))
        return;
    self->filter_gain *= 1 + share * error;
    self->scale *= 1 + share * error;
    self->remainder_power += share * (measured.distortion - self->remainder_power);
}
