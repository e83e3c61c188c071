/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/two_stages.h"

#include "support/error.h"
#include "support/random.h"

#include <string.h>

/* The trial has about this many data tones, in so many symbols. */
enum { TRIAL_TONES = 16384, MIN_TRIAL_SYMBOLS = 8, MAX_TRIAL_SYMBOLS = 512, MAX_TRIALS = 12 };
static const uint64_t TRIAL_SEED = 0x7065616b;

/* The limit is set this far under `peak_db`, since a few hundred symbols do not have quite the mean power. */
static const double MARGIN_DB = 0.012, PRECISION_DB = 0.004;

/* A limit that takes more of the signal than this only scales it. */
static const double MIN_GAIN = 0.25;

void two_stages_init(two_stages *self, arena *memory, const declip_plan *plan)
{
    *self = (two_stages){.plan = plan};
    first_stage_init(&self->first, memory, plan);
    if (!plan->options.peak_db)
        return;
    peak_canceller_init(&self->canceller, memory, plan);
    self->trial = ARENA_ARRAY(memory, declip_complex, plan->bins);
    self->trial_sent = ARENA_ARRAY(memory, declip_complex, plan->bins);
}

static void draw_symbol(const declip_plan *plan, declip_complex *bins, size_t index)
{
    random_stream random = random_start(RANDOM_PATTERN, TRIAL_SEED, index);
    place_pilots(plan, bins);
    for (size_t i = 0; i < plan->options.data_count; i++)
        bins[plan_data_bin(plan, i)] = plan->options.points[random_below(&random, plan->options.point_count)];
}

/* Fills in what the second stage does at result->limit. Returns the sent power less two standard errors. */
static double run_trial(two_stages *self, stage_calibration *result, const clip_rule *rule)
{
    const declip_plan *plan = self->plan;
    size_t symbols =
        larger(MIN_TRIAL_SYMBOLS, smaller(TRIAL_TONES / plan->options.data_count, MAX_TRIAL_SYMBOLS));
    double occupied = 0, in_in = 0, in_change = 0, change_change = 0;
    double luck = 0, luck_luck = 0, sent = 0, sent_sent = 0, luck_sent = 0, count = (double)symbols;
    for (size_t i = 0; i < symbols; i++) {
        draw_symbol(plan, self->trial, i);
        double surplus = mean_power(self->trial, plan->bins) / plan->mean_power - 1;
        first_stage_apply(&self->first, self->trial, self->trial, rule);
        memcpy(self->trial_sent, self->trial, plan->bins * sizeof *self->trial);
        peak_canceller_apply(&self->canceller, self->trial_sent, result->limit);
        for (size_t k = 0; k < plan->bins; k++) {
            if (plan->roles[k] == DECLIP_GUARD)
                continue;
            declip_complex change = self->trial_sent[k] - self->trial[k];
            occupied++;
            in_in += power_of(self->trial[k]);
            in_change += along(change, self->trial[k]);
            change_change += power_of(change);
        }
        double power = mean_power(self->trial_sent, plan->bins);
        luck += surplus / count;
        luck_luck += surplus * surplus / count;
        sent += power / count;
        sent_sent += power * power / count;
        luck_sent += surplus * power / count;
    }
    double loss = -in_change / in_in;
    result->gain = (float)(1 - loss);
    result->distortion = (float)(fmax(change_change - loss * loss * in_in, 0) / occupied / pow(1 - loss, 2));
    /* The unclipped power, whose mean is known, is a control variate for the sent power. */
    double covariance = luck_sent - luck * sent, regression = covariance / (luck_luck - luck * luck + 1e-9);
    result->sent_power = (float)(sent - luck * regression);
    return result->sent_power - 2 * sqrt(fmax(sent_sent - sent * sent - regression * covariance, 0) / count);
}

/* The secant method, on the limit's level over the sent power against its level in dB. */
static bool calibrate(two_stages *self, stage_calibration *result, const clip_rule *rule)
{
    double wanted = result->peak_db - MARGIN_DB, last_level = 0, last_excess = 0, slope = 0.8;
    double first_stage_power = self->plan->mean_power * -expm1(-from_db(fmin(result->clip_db, 20)));
    double level = to_db(first_stage_power) + wanted;
    for (int trial = 0; trial < MAX_TRIALS; trial++) {
        result->limit = (float)sqrt(from_db(level));
        double excess = level - to_db(run_trial(self, result, rule)) - wanted;
        if (!(result->gain > MIN_GAIN))
            return false;
        if (fabs(excess) < PRECISION_DB || (excess < 0 && trial >= MAX_TRIALS / 2))
            return true;
        if (trial)
            slope = clamp((excess - last_excess) / (level - last_level), 0.1, 1);
        last_level = level;
        last_excess = excess;
        level -= excess / slope;
    }
    return false;
}

bool two_stages_set_levels(two_stages *self, double clip_db, double peak_db, declip_error *error)
{
    if (!declip_check_clip_db(clip_db, error) || !declip_check_peak_db(peak_db, error))
        return false;
    if (peak_db && !self->plan->options.peak_db)
        return fail(error, "peak_db is %g, and the plan has no second stage: give the plan a peak_db",
                    peak_db);
    clip_rule rule = clip_rule_for(self->plan, clip_db, first_stage_scale(self->plan));
    if (peak_db && (peak_db != self->second.peak_db || clip_db != self->second.clip_db)) {
        stage_calibration found = {.clip_db = clip_db, .peak_db = peak_db};
        if (!calibrate(self, &found, &rule))
            return fail(error, "peak_db is %g: these carriers cannot hold so low a peak, so raise it",
                        peak_db);
        self->second = found;
    }
    self->rule = rule;
    self->has_second = peak_db != 0;
    return true;
}

size_t two_stages_apply(two_stages *self, declip_complex *sent, const declip_complex *bins)
{
    size_t count = first_stage_apply(&self->first, sent, bins, &self->rule);
    if (self->has_second)
        peak_canceller_apply(&self->canceller, sent, self->second.limit);
    return count;
}
