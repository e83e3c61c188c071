/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "plan/plan_internal.h"

#include <declip/constellation.h>
#include <declip/placement.h>

#include "support/error.h"
#include "support/numeric.h"

#include <stdlib.h>
#include <string.h>

enum { PAPER_PLACEMENT_SEED = 7 };
static const char *const role_names[] = {"guard", "data", "reserved", "pilot"};

/* Beyond these, powers summed over a symbol would leave the range of a float. */
static const double MIN_POINT_POWER = 1e-12, MAX_POINT_POWER = 1e12;

declip_plan_options declip_plan_defaults(void)
{
    return (declip_plan_options){.fft_len = 256, .clip_db = 3.1, .oversampling = 1};
}

bool declip_check_clip_db(double clip_db, declip_error *error)
{
    return clip_db >= DECLIP_MIN_CLIP_DB ||
           fail(error, "clip_db is %g: it must be %g or more", clip_db, DECLIP_MIN_CLIP_DB);
}

bool declip_check_peak_db(double peak_db, declip_error *error)
{
    return peak_db == 0 || (peak_db >= DECLIP_MIN_PEAK_DB && peak_db <= DECLIP_MAX_PEAK_DB) ||
           fail(error, "peak_db is %g: it must be from %g to %g, or left out", peak_db, DECLIP_MIN_PEAK_DB,
                DECLIP_MAX_PEAK_DB);
}

bool check_fft_len(int fft_len, declip_error *error)
{
    return (fft_len >= DECLIP_MIN_FFT_LEN && fft_len <= DECLIP_MAX_FFT_LEN && fft_len % 2 == 0) ||
           fail(error, "fft_len is %d: it must be even, from %d to %d", fft_len, DECLIP_MIN_FFT_LEN,
                DECLIP_MAX_FFT_LEN);
}

static bool check_scalars(const declip_plan_options *options, declip_error *error)
{
    if (!check_fft_len(options->fft_len, error) || !declip_check_clip_db(options->clip_db, error) ||
        !declip_check_peak_db(options->peak_db, error))
        return false;
    if (options->oversampling < 1 || options->oversampling > DECLIP_MAX_OVERSAMPLING)
        return fail(error, "oversampling is %d: it must be from 1 to %d", options->oversampling,
                    DECLIP_MAX_OVERSAMPLING);
    return true;
}

/* NULL only if memory has run out. */
static void *keep(declip_plan *plan, const void *values, size_t count, size_t size)
{
    void *copy = arena_take(&plan->memory, count, size);
    if (copy && count)
        memcpy(copy, values, count * size);
    return copy;
}

static bool assign_role(declip_plan *plan, const int *carriers, size_t count, declip_role role,
                        declip_error *error)
{
    int half = plan->options.fft_len / 2;
    for (size_t i = 0; carriers && i < count; i++) {
        if (carriers[i] < -half || carriers[i] >= half)
            return fail(error, "%s carrier %d is out of range: with fft_len %d, carriers run from %d to %d",
                        role_names[role], carriers[i], 2 * half, -half, half - 1);
        uint8_t *held = &plan->roles[plan_bin(plan, carriers[i])];
        if (*held == role)
            return fail(error, "%s carrier %d is listed twice", role_names[role], carriers[i]);
        if (*held != DECLIP_GUARD)
            return fail(error, "carrier %d is both a %s and a %s carrier", carriers[i], role_names[*held],
                        role_names[role]);
        *held = (uint8_t)role;
    }
    return true;
}

static size_t list_unused(const declip_plan *plan, int *carriers)
{
    size_t count = 0;
    for (size_t bin = 0; bin < plan->bins; bin++)
        if (plan->roles[bin] == DECLIP_GUARD)
            carriers[count++] = (int)bin - plan->options.fft_len / 2;
    return count;
}

static bool take_carriers(declip_plan *plan, declip_error *error)
{
    declip_plan_options *own = &plan->options;
    if (!assign_role(plan, own->data_carriers, own->data_count, DECLIP_DATA, error) ||
        !assign_role(plan, own->reserved_carriers, own->reserved_count, DECLIP_RESERVED, error) ||
        !assign_role(plan, own->pilot_carriers, own->pilot_count, DECLIP_PILOT, error))
        return false;

    int *unused = ARENA_ARRAY(&plan->memory, int, 2 * plan->bins);
    if (!arena_check(&plan->memory, error))
        return false;
    if (!own->reserved_carriers) {
        int *reserved = unused + plan->bins;
        size_t available = own->data_carriers ? 0 : list_unused(plan, unused);
        own->reserved_carriers = reserved;
        own->reserved_count = (available + 2) / 5;
        if (!declip_place_reserved(reserved, own->reserved_count, own->fft_len, unused, available,
                                   DECLIP_PLACE_RANDOM, PAPER_PLACEMENT_SEED, error))
            return false;
        assign_role(plan, reserved, own->reserved_count, DECLIP_RESERVED, NULL);
    }
    if (!own->data_carriers) {
        own->data_carriers = unused;
        own->data_count = list_unused(plan, unused);
        assign_role(plan, unused, own->data_count, DECLIP_DATA, NULL);
    }
    if (!own->data_count)
        return fail(error, "data_carriers is empty: a plan needs at least one data carrier");

    own->pilot_count = own->pilot_carriers ? own->pilot_count : 0;
    own->data_carriers = keep(plan, own->data_carriers, own->data_count, sizeof(int));
    own->reserved_carriers = keep(plan, own->reserved_carriers, own->reserved_count, sizeof(int));
    own->pilot_carriers = keep(plan, own->pilot_carriers, own->pilot_count, sizeof(int));
    return arena_check(&plan->memory, error);
}

static bool take_points(declip_plan *plan, declip_error *error)
{
    declip_plan_options *own = &plan->options;
    declip_complex built_in[256];
    const declip_complex *points = own->points ? own->points : built_in;
    size_t count = own->points ? own->point_count : declip_constellation_points(built_in, "32qam", NULL);
    if (count < 2 || count > DECLIP_MAX_POINTS)
        return fail(error, "the constellation has %zu points: it needs from 2 to %d", count,
                    DECLIP_MAX_POINTS);

    for (size_t i = 0; i < count; i++) {
        if (!is_finite(points[i]))
            return fail(error, "constellation point %zu is %g%+gj: it must be finite", i, crealf(points[i]),
                        cimagf(points[i]));
        for (size_t j = 0; j < i; j++)
            if (points[i] == points[j])
                return fail(error, "constellation points %zu and %zu are both %g%+gj", j, i,
                            crealf(points[i]), cimagf(points[i]));
        plan->point_power += power_of(points[i]) / (double)count;
    }
    if (!(plan->point_power >= MIN_POINT_POWER && plan->point_power <= MAX_POINT_POWER))
        return fail(error, "the constellation's mean power is %g: it must be from %g to %g",
                    plan->point_power, MIN_POINT_POWER, MAX_POINT_POWER);

    own->points = keep(plan, points, count, sizeof *points);
    own->point_count = count;
    declip_complex *unit = ARENA_ARRAY(&plan->memory, declip_complex, count);
    if (!arena_check(&plan->memory, error))
        return false;
    for (size_t i = 0; i < count; i++)
        unit[i] = points[i] * (float)(1 / sqrt(plan->point_power));
    lattice_describe(&plan->unit_points, unit, count);
    return true;
}

static bool take_pilots(declip_plan *plan, declip_error *error)
{
    declip_plan_options *own = &plan->options;
    if (own->pilot_count && !own->pilot_symbols)
        return fail(error, "pilot_symbols is missing: each of the %zu pilot carriers needs one",
                    own->pilot_count);
    double energy = (double)own->data_count * plan->point_power;
    for (size_t i = 0; i < own->pilot_count; i++) {
        declip_complex symbol = own->pilot_symbols[i];
        if (!(power_of(symbol) <= 1e6 * plan->point_power))
            return fail(error,
                        "the symbol of pilot carrier %d is %g%+gj: it must be finite, and at most 60 dB "
                        "over the constellation",
                        own->pilot_carriers[i], crealf(symbol), cimagf(symbol));
        energy += power_of(symbol);
    }
    plan->mean_power = energy / (double)plan->bins;
    own->pilot_symbols = keep(plan, own->pilot_symbols, own->pilot_count, sizeof(declip_complex));
    return true;
}

static int compare_steps(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bool take_steps(declip_plan *plan, declip_error *error)
{
    declip_plan_options *own = &plan->options;
    own->zeta_count = own->zeta ? own->zeta_count : 0;
    if (own->zeta_count > DECLIP_MAX_ZETA_STEPS)
        return fail(error, "zeta has %zu steps: it may have %d", own->zeta_count, DECLIP_MAX_ZETA_STEPS);
    for (size_t i = 0; i < own->zeta_count; i++)
        if (!(own->zeta[i] >= 1e-3 && own->zeta[i] <= 100))
            return fail(error, "zeta is %g: a step must be from 0.001 to 100 sigmas", own->zeta[i]);
    double *steps = keep(plan, own->zeta, own->zeta_count, sizeof *steps);
    if (steps)
        qsort(steps, own->zeta_count, sizeof *steps, compare_steps);
    own->zeta = steps;
    return true;
}

/* Clipping noise is mostly intermodulation of the third and fifth order, whose spectra are the signal's
 * convolved with itself. On a fine grid they are far from white. */
static void measure_distortion_bins(declip_plan *plan, declip_complex *spectrum, declip_complex *correlation)
{
    double data = (double)plan->options.data_count, passed = 0, on_data = 0;
    for (size_t k = 0; k < plan->bins; k++)
        spectrum[k] = plan->is_data[k] / (float)data;
    fft_inverse(plan->grid_fft, correlation, spectrum);
    for (size_t n = 0; n < plan->grid; n++) {
        float power = power_of(correlation[n]);
        correlation[n] *= power * (0.6f + 0.4f * power) / (float)plan->grid;
    }
    fft_forward(plan->grid_fft, spectrum, correlation);
    for (size_t k = 0; k < plan->bins; k++) {
        on_data += plan->is_data[k] * crealf(spectrum[k]);
        passed += plan->passband[k];
    }
    /* Guards see Nyquist clipping too, but far from a narrow band they see much less of it than the data. */
    bool is_narrow = data / on_data < 0.85 * passed;
    double level_bins = 0;
    for (size_t k = 0; k < plan->bins; k++) {
        plan->is_level[k] = is_narrow ? plan->roles[k] != DECLIP_GUARD : plan->passband[k];
        level_bins += plan->is_level[k];
    }
    plan->distortion_bins = clamp(data / on_data, level_bins, (double)plan->grid);
}

static bool make_masks(declip_plan *plan, declip_error *error)
{
    plan->grid_fft = fft_of_size(&plan->memory, plan->grid);
    declip_complex *spectrum = ARENA_ARRAY(&plan->memory, declip_complex, plan->grid);
    declip_complex *correlation = ARENA_ARRAY(&plan->memory, declip_complex, plan->grid);
    ARENA_ARRAYS(&plan->memory, float, plan->grid, &plan->is_data, &plan->is_reserved, &plan->passband,
                 &plan->is_level);
    if (!arena_check(&plan->memory, error))
        return false;
    for (size_t k = 0; k < plan->bins; k++) {
        plan->is_data[k] = plan->roles[k] == DECLIP_DATA;
        plan->is_reserved[k] = plan->roles[k] == DECLIP_RESERVED;
        plan->passband[k] = plan->roles[k] != DECLIP_GUARD || plan->grid == plan->bins;
    }
    measure_distortion_bins(plan, spectrum, correlation);
    return true;
}

declip_plan *declip_plan_create(const declip_plan_options *options, declip_error *error)
{
    declip_plan_options given = options ? *options : declip_plan_defaults();
    if (!check_scalars(&given, error))
        return NULL;
    declip_plan *plan = object_create(sizeof *plan, error);
    if (!plan)
        return NULL;
    plan->options = given;
    plan->bins = (size_t)given.fft_len;
    plan->grid = plan->bins * (size_t)given.oversampling;
    plan->roles = ARENA_ARRAY(&plan->memory, uint8_t, plan->bins);
    plan->kernels = kernels_select(error);
    if (plan->kernels && arena_check(&plan->memory, error) && take_carriers(plan, error) &&
        take_points(plan, error) && take_pilots(plan, error) && take_steps(plan, error) &&
        make_masks(plan, error))
        return plan;
    object_destroy(plan);
    return NULL;
}

void declip_plan_destroy(declip_plan *plan)
{
    object_destroy(plan);
}

const declip_plan_options *declip_plan_describe(const declip_plan *plan)
{
    return &plan->options;
}

declip_role declip_plan_role(const declip_plan *plan, size_t bin)
{
    return bin < plan->bins ? (declip_role)plan->roles[bin] : DECLIP_GUARD;
}

double declip_plan_mean_power(const declip_plan *plan)
{
    return plan->mean_power;
}

double declip_plan_clip_level(const declip_plan *plan, double clip_db)
{
    return sqrt(plan->mean_power * from_db(fmin(clip_db, DECLIP_MAX_CLIP_DB)));
}

double declip_plan_noise_power(const declip_plan *plan, double snr_db)
{
    return plan->mean_power / from_db(snr_db);
}

double declip_sigmas_to_db(double gamma_over_sigma)
{
    return to_db(gamma_over_sigma * gamma_over_sigma / 2);
}

double declip_db_to_sigmas(double clip_db)
{
    return sqrt(2 * from_db(clip_db));
}
