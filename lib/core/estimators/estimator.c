/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What every method shares: scaling the symbol, screening out bad values, and checking the result. */
#include <declip/estimator.h>

#include "amplifier/curve.h"
#include "estimators/method.h"
#include "support/numeric.h"

#include <float.h>
#include <string.h>

/* An equalized bin this far over the constellation's power is a fault, or noise on a null. */
static const float MAX_BIN_POWER = 1e8f;

/* Beyond this mean SNR, the rounding of float32 is the noise. */
static const float MAX_MEAN_GAIN = 1e8f;

static const float MIN_LOADING = 1e-4f;

struct declip_estimator {
    arena memory;
    const declip_plan *plan;
    const method *method;
    void *state;
    two_stages stages;
    evidence symbol;
    float unit; /* the constellation's root mean square */
    float passband_bins;
    bool layout_is_plans; /* symbol.known and symbol.is_data are the plan's own */
    declip_complex *equalized, *correction, *clips;
    float *variance, *loading;
};

/* From the plan's samples to the methods'. */
static double sample_scale(const declip_plan *plan)
{
    return 1 / sqrt(plan->point_power * plan->options.oversampling);
}

bool declip_estimator_set_levels(declip_estimator *self, double clip_db, double peak_db, declip_error *error)
{
    if (!two_stages_set_levels(&self->stages, clip_db, peak_db, error))
        return false;
    const declip_plan *plan = self->plan;
    evidence *symbol = &self->symbol;
    double scale = sample_scale(plan), power_scale = scale * scale;
    symbol->rule = clip_rule_for(plan, clip_db, scale);
    symbol->sample_power = (float)(plan->mean_power * power_scale);
    symbol->clips = declip_theory_clips(plan, clip_db);
    symbol->clips.mean_clip *= scale;
    symbol->clips.mean_square_clip *= power_scale;
    symbol->clips.clip_power *= power_scale;
    symbol->clips.distortion_power *= power_scale;
    symbol->distortion_density =
        (float)(symbol->clips.distortion_power * (double)plan->grid / plan->distortion_bins);
    symbol->clip_density = symbol->distortion_density + (float)pow(1 - symbol->clips.gain, 2);
    return true;
}

bool declip_estimator_set_clip_db(declip_estimator *self, double clip_db, declip_error *error)
{
    return declip_estimator_set_levels(self, clip_db, self->plan->options.peak_db, error);
}

static bool allocate(declip_estimator *self, declip_error *error)
{
    arena *memory = &self->memory;
    size_t grid = self->plan->grid;
    two_stages_init(&self->stages, memory, self->plan);
    self->symbol = (evidence){.plan = self->plan,
                              .stages = &self->stages,
                              .equalized = ARENA_ARRAY(memory, declip_complex, grid),
                              .gain = ARENA_ARRAY(memory, float, grid),
                              .is_data = ARENA_ARRAY(memory, float, grid),
                              .known = ARENA_ARRAY(memory, declip_complex, grid),
                              .sent = ARENA_ARRAY(memory, declip_complex, grid)};
    ARENA_ARRAYS(memory, declip_complex, grid, &self->equalized, &self->correction, &self->clips);
    ARENA_ARRAYS(memory, float, grid, &self->variance, &self->loading);
    return arena_check(memory, error);
}

static bool create_state(declip_estimator *self, const declip_estimator_options *options, declip_error *error)
{
    if (self->method->learning)
        self->state = self->method->learning->create(&self->memory, &self->stages, options, error);
    else if (self->method->create)
        self->state = self->method->create(&self->memory, self->plan, options, error);
    else
        return true;
    return arena_check(&self->memory, error) && self->state;
}

declip_estimator *declip_estimator_create(const declip_plan *plan, const declip_estimator_options *options,
                                          declip_error *error)
{
    const declip_estimator_options given = options ? *options : (declip_estimator_options){0};
    const method *chosen = method_select(plan, &given, error);
    declip_estimator *self = chosen ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->plan = arena_share(&self->memory, plan);
    self->method = chosen;
    self->unit = (float)sqrt(plan->point_power);
    for (size_t k = 0; k < plan->bins; k++)
        self->passband_bins += plan->passband[k];
    if (allocate(self, error) && create_state(self, &given, error) &&
        declip_estimator_set_clip_db(self, plan->options.clip_db, error))
        return self;
    declip_estimator_destroy(self);
    return NULL;
}

void declip_estimator_destroy(declip_estimator *self)
{
    object_destroy(self);
}

const declip_method_info *declip_estimator_method(const declip_estimator *self)
{
    return &self->method->info;
}

/* A tone whose amplitude is 0, or makes no sense, was left empty. */
static void load_tones(declip_estimator *self, const float *loading)
{
    evidence *symbol = &self->symbol;
    for (size_t k = 0; k < self->plan->bins; k++) {
        self->loading[k] = loading[k] > MIN_LOADING && loading[k] < 1 / MIN_LOADING ? loading[k] : 0;
        symbol->is_data[k] *= self->loading[k] > 0;
        symbol->known[k] *= self->loading[k];
    }
    symbol->loading = self->loading;
}

static void lay_out_tones(declip_estimator *self, const declip_observation *observation)
{
    const float *loading = self->method->learning ? observation->loading : NULL;
    bool is_plans = !observation->pilot_symbols && !observation->padding && !loading;
    if (is_plans && self->layout_is_plans)
        return;
    const declip_plan *plan = self->plan;
    const declip_plan_options *options = &plan->options;
    const declip_complex *pilots =
        observation->pilot_symbols ? observation->pilot_symbols : options->pilot_symbols;
    for (size_t i = 0; i < options->pilot_count; i++)
        self->symbol.known[plan_bin(plan, options->pilot_carriers[i])] = pilots[i] / self->unit;
    for (size_t i = 0; i < options->data_count; i++)
        self->symbol.is_data[plan_data_bin(plan, i)] = options->data_count - i > observation->padding;
    self->symbol.loading = NULL;
    if (loading)
        load_tones(self, loading);
    self->layout_is_plans = is_plans;
}

/* False if there is nothing to go on. */
static bool gather_evidence(declip_estimator *self, const declip_complex *equalized,
                            const declip_observation *observation)
{
    const declip_plan *plan = self->plan;
    evidence *symbol = &self->symbol;
    float power = (float)plan->point_power;
    float strength =
        plan->kernels->observe(symbol->equalized, symbol->gain, equalized, observation->channel,
                               plan->passband, 1 / self->unit, MAX_BIN_POWER * power, plan->bins) /
        self->passband_bins;
    if (!(strength > 1e-30f && observation->noise_power >= 0))
        return false;
    symbol->mean_gain = (float)fmin((double)strength * power / observation->noise_power, MAX_MEAN_GAIN);
    if (!(symbol->mean_gain > 1 / MAX_MEAN_GAIN))
        return false;
    float scale = symbol->mean_gain / strength;
    for (size_t k = 0; k < plan->bins; k++)
        symbol->gain[k] *= scale;

    lay_out_tones(self, observation);
    symbol->is_trial = observation->is_trial;
    if (!self->method->info.is_oracle)
        return true;
    for (size_t k = 0; observation->sent && k < plan->bins; k++)
        symbol->sent[k] = observation->sent[k] / self->unit;
    return observation->sent != NULL;
}

static bool all_below(const declip_plan *plan, const void *floats, size_t count)
{
    return !floats || plan->kernels->count_below(floats, 1e18f, count) == count;
}

static void run_behind_second_stage(declip_estimator *self, finding *found)
{
    evidence *symbol = &self->symbol;
    float gain = self->stages.second.gain, boost = 1 / gain;
    float distortion = self->stages.second.distortion / (float)self->plan->point_power;
    for (size_t k = 0; k < self->plan->bins; k++) {
        symbol->equalized[k] *= boost;
        symbol->gain[k] /= boost * boost + symbol->gain[k] * distortion;
    }
    symbol->mean_gain /= boost * boost + symbol->mean_gain * distortion;
    self->method->execute(self->state, found, symbol);
    for (size_t k = 0; k < self->plan->bins; k++)
        found->correction[k] += symbol->equalized[k] * (gain - 1);
}

static void estimate_from(declip_estimator *self, declip_estimate *estimate, const declip_complex *equalized,
                          const declip_observation *observation)
{
    const declip_plan *plan = self->plan;
    finding found = {.correction = self->correction,
                     .variance = estimate->variance ? self->variance : NULL,
                     .clips = estimate->clip_signal ? self->clips : NULL,
                     .settled = true};
    if (found.clips)
        memset(found.clips, 0, plan->grid * sizeof *found.clips);

    unsigned mode = flush_denormals();
    estimate->spoiled = !gather_evidence(self, equalized, observation);
    if (!estimate->spoiled) {
        if (self->stages.has_second && !(self->method->traits & SEES_SECOND_STAGE))
            run_behind_second_stage(self, &found);
        else
            self->method->execute(self->state, &found, &self->symbol);
        estimate->spoiled = !all_below(plan, found.correction, 2 * plan->bins) ||
                            !all_below(plan, found.variance, plan->bins) ||
                            !all_below(plan, found.clips, 2 * plan->grid);
    }
    restore_denormals(mode);
    if (estimate->spoiled) {
        memset(self->correction, 0, plan->grid * sizeof *self->correction);
        memset(self->clips, 0, plan->grid * sizeof *self->clips);
        memset(self->symbol.gain, 0, plan->grid * sizeof *self->symbol.gain);
        report_variance(&found, &self->symbol, 0, 1);
    }

    estimate->iterations = found.iterations;
    estimate->settled = found.settled && !estimate->spoiled;
    float unit = self->unit, power = unit * unit;
    for (size_t k = 0; k < plan->bins; k++)
        self->correction[k] *= unit;
    if (estimate->correction)
        memcpy(estimate->correction, self->correction, plan->bins * sizeof *self->correction);
    for (size_t k = 0; estimate->variance && k < plan->bins; k++)
        estimate->variance[k] = self->variance[k] * power * plan->is_data[k];
    if (estimate->clip_signal)
        export_samples(plan, estimate->clip_signal, self->clips, (float)sample_scale(plan));
}

static const declip_complex *equalized_of(declip_estimator *self, const declip_observation *observation)
{
    if (observation->is_equalized)
        return observation->received;
    declip_equalize(self->plan, self->equalized, observation->received, observation->channel);
    return self->equalized;
}

void declip_estimator_execute(declip_estimator *self, declip_estimate *estimate,
                              const declip_observation *observation)
{
    estimate_from(self, estimate, equalized_of(self, observation), observation);
}

bool declip_estimator_learns(const declip_estimator *self)
{
    return self->method->learning != NULL;
}

bool declip_estimator_preview(declip_estimator *self, const declip_observation *observation)
{
    if (!self->method->learning)
        return false;
    return !gather_evidence(self, equalized_of(self, observation), observation) ||
           self->method->learning->preview(self->state, &self->symbol);
}

void declip_estimator_forget(declip_estimator *self)
{
    if (self->method->learning)
        self->method->learning->forget(self->state);
}

static const curve *amplifier_of(const declip_estimator *self, curve_grid **grid)
{
    return self->method->learning ? self->method->learning->amplifier(self->state, grid) : NULL;
}

bool declip_estimator_curve(const declip_estimator *self, declip_curve *out)
{
    curve_grid *grid;
    const curve *amplifier = amplifier_of(self, &grid);
    if (amplifier)
        curve_export(amplifier, out);
    return amplifier != NULL;
}

void declip_estimator_amplify(declip_estimator *self, declip_complex *bins)
{
    curve_grid *grid;
    const curve *amplifier = amplifier_of(self, &grid);
    if (!amplifier)
        return;
    for (size_t k = 0; k < self->plan->bins; k++)
        bins[k] /= self->unit;
    curve_amplify(grid, bins, bins, amplifier, 0);
    for (size_t k = 0; k < self->plan->bins; k++)
        bins[k] *= self->unit;
}

void declip_equalize(const declip_plan *plan, declip_complex *equalized, const declip_complex *received,
                     const declip_complex *channel)
{
    plan->kernels->equalize(equalized, received, channel, MAX_BIN_POWER * (float)plan->point_power,
                            plan->bins);
}

void declip_compensate(const declip_plan *plan, declip_complex *symbols, const declip_complex *equalized,
                       const declip_complex *correction)
{
    plan->kernels->compensate(symbols, equalized, correction, plan->is_data, plan->bins);
}

void declip_recover(declip_estimator *self, declip_complex *symbols, declip_estimate *estimate,
                    const declip_observation *observation)
{
    const declip_complex *equalized = equalized_of(self, observation);
    estimate_from(self, estimate ? estimate : &(declip_estimate){0}, equalized, observation);
    declip_compensate(self->plan, symbols, equalized, self->correction);
}
