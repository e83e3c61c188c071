/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/error_meter.h>
#include <declip/inspection.h>
#include <declip/mapping.h>
#include <declip/simulation.h>

#include "plan/plan_internal.h"
#include "support/numeric.h"

enum { SURVEY_VALUES = 1024, MAX_DISPLACEMENT = 32 };

static const double ON_POINT_ERROR = 1e-4, MAX_EXCESS_DB = 2;

/* Kurtosis, E|x|^4 / (E|x|^2)^2, is 2 for OFDM's time samples and under 1.4 for QAM. Time samples that were
 * clipped come between, but they also fill the reserved bins as much as the rest. */
static const double NOISE_KURTOSIS = 1.75, SUSPECT_KURTOSIS_EXCESS = 0.12, FILLED = 0.6, IN_USE = 0.25;

/* Between unrelated symbols, the squared correlation times the number of bins is exponential with mean 1. */
static const double EVIDENCE_OF_RELATION = 20;

void declip_survey_add(declip_survey *survey, const declip_plan *plan, const declip_complex *bins,
                       uint16_t *labels)
{
    declip_survey sums = *survey;
    for (size_t bin = 0; bin < plan->bins; bin++) {
        double power = power_of(bins[bin]);
        if (!isfinite(power))
            return;
        if (plan->roles[bin] == DECLIP_RESERVED) {
            sums.reserved_bins++;
            sums.reserved_power += power;
        } else if (plan->roles[bin] == DECLIP_GUARD) {
            sums.guard_bins++;
            sums.guard_power += power;
        }
    }
    declip_decide(plan, labels, bins);
    for (size_t i = 0; i < plan->options.data_count; i++) {
        declip_complex value = bins[plan_data_bin(plan, i)];
        double power = power_of(value);
        sums.values += power > 0;
        sums.on_points += power > 0 && power_of(value - plan->options.points[labels[i]]) <
                                           ON_POINT_ERROR * plan->point_power;
        sums.power += power;
        sums.squared_power += power * power;
    }
    *survey = sums;
}

static double constellation_kurtosis(const declip_plan *plan)
{
    double sum = 0;
    for (size_t i = 0; i < plan->options.point_count; i++)
        sum += pow(power_of(plan->options.points[i]) / plan->point_power, 2);
    return sum / (double)plan->options.point_count;
}

static bool looks_like_time_samples(const declip_survey *survey, const declip_plan *plan, double power)
{
    double kurtosis = survey->squared_power / survey->values / (power * power);
    bool fills_every_bin = survey->reserved_power + survey->guard_power >
                           FILLED * power * (survey->reserved_bins + survey->guard_bins);
    return kurtosis > constellation_kurtosis(plan) + SUSPECT_KURTOSIS_EXCESS &&
           (fills_every_bin || kurtosis > NOISE_KURTOSIS);
}

declip_survey_verdict declip_survey_judge(const declip_survey *survey, const declip_plan *plan,
                                          double *excess_db)
{
    double power = survey->power / survey->values;
    *excess_db = to_db(power / plan->point_power);
    if (survey->values < SURVEY_VALUES)
        return DECLIP_SURVEY_TOO_SHORT;
    /* Data that was not scrambled may favour a few points, and so have any power or kurtosis. */
    bool is_on_points = survey->on_points > survey->values / 2;
    if (!is_on_points && looks_like_time_samples(survey, plan, power))
        return DECLIP_SURVEY_TIME_SAMPLES;
    bool uses_guards = survey->guard_power > IN_USE * power * survey->guard_bins;
    if (uses_guards)
        return DECLIP_SURVEY_OTHER_CARRIERS;
    return is_on_points || fabs(*excess_db) < MAX_EXCESS_DB ? DECLIP_SURVEY_FITS : DECLIP_SURVEY_OTHER_POWER;
}

typedef struct candidate {
    declip_mismatch found;
    double evidence;
} candidate;

/* Keeps the least-squares fit of this shift and delay, if it explains the data bins better. */
static void try_displacement(candidate *best, const declip_plan *plan, const declip_complex *bins,
                             const declip_complex *sent, int shift, int delay)
{
    int size = plan->options.fft_len;
    declip_complex turn = phasor(2 * M_PI * delay / size), undone = phasor(-M_PI * delay), product = 0;
    double sent_energy = 0, energy = 0, count = 0;
    for (int bin = 0; bin < size; bin++, undone *= turn) {
        declip_complex source = sent[((bin - shift) % size + size) % size];
        if (plan->roles[bin] != DECLIP_DATA || source == 0)
            continue;
        product += bins[bin] * undone * conjf(source);
        sent_energy += power_of(source);
        energy += power_of(bins[bin]);
        count++;
    }
    double evidence = count * power_of(product) / (sent_energy * energy);
    if (!(evidence > best->evidence))
        return;
    double gain_db = to_db(power_of(product) / (sent_energy * sent_energy));
    *best =
        (candidate){{true, shift, delay, gain_db, cargf(product) * 180 / M_PI, evidence / count}, evidence};
}

declip_mismatch declip_find_mismatch(const declip_plan *plan, const declip_complex *bins, uint64_t seed,
                                     uint64_t index, declip_complex *scratch)
{
    int half = plan->options.fft_len / 2, reach = (int)smaller(MAX_DISPLACEMENT, (size_t)half - 1);
    candidate best = {.evidence = fmin(EVIDENCE_OF_RELATION, 0.7 * (double)plan->options.data_count)};
    for (uint64_t place = index - 1; place != index + 2; place++) {
        declip_pattern_bins(plan, scratch, seed, place % DECLIP_PATTERN_PERIOD);
        try_displacement(&best, plan, bins, scratch, half, 0);
        for (int step = -reach; step <= reach; step++) {
            try_displacement(&best, plan, bins, scratch, step, 0);
            try_displacement(&best, plan, bins, scratch, 0, step);
        }
    }
    return best.found;
}
