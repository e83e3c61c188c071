/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/mapping.h>

#include "plan/plan_internal.h"
#include "support/numeric.h"

#include <stdalign.h>
#include <string.h>

/* Data carriers are gathered for the kernels this many at a time. */
enum { BATCH = 4 * MAX_LANES, MAX_BITS = 12 };

void place_pilots(const declip_plan *plan, declip_complex *bins)
{
    memset(bins, 0, plan->bins * sizeof *bins);
    for (size_t i = 0; i < plan->options.pilot_count; i++)
        bins[plan_bin(plan, plan->options.pilot_carriers[i])] = plan->options.pilot_symbols[i];
}

void declip_map(const declip_plan *plan, declip_complex *bins, const uint16_t *labels)
{
    const declip_plan_options *options = &plan->options;
    place_pilots(plan, bins);
    for (size_t i = 0; i < options->data_count; i++) {
        size_t label = labels[i] < options->point_count ? labels[i] : labels[i] % options->point_count;
        bins[plan_data_bin(plan, i)] = options->points[label];
    }
}

/* Scales them to the unit constellation. Returns how many there are. */
static size_t gather_batch(const declip_plan *plan, declip_complex *values, const declip_complex *bins,
                           size_t first)
{
    size_t count = smaller(BATCH, plan->options.data_count - first);
    float scale = 1 / sqrtf((float)plan->point_power);
    for (size_t i = 0; i < count; i++)
        values[i] = bins[plan_data_bin(plan, first + i)] * scale;
    return count;
}

void declip_decide(const declip_plan *plan, uint16_t *labels, const declip_complex *bins)
{
    alignas(64) declip_complex values[BATCH] = {0};
    alignas(64) float nearest[BATCH];
    for (size_t first = 0; first < plan->options.data_count; first += BATCH) {
        size_t count = gather_batch(plan, values, bins, first);
        plan->kernels->nearest_points(nearest, values, &plan->unit_points, count);
        for (size_t i = 0; i < count; i++)
            labels[first + i] = (uint16_t)nearest[i];
    }
}

unsigned declip_bits_per_point(const declip_plan *plan)
{
    size_t count = plan->options.point_count;
    return count & (count - 1) ? 0 : (unsigned)__builtin_ctzl(count);
}

void declip_soft_bits(const declip_plan *plan, float *llrs, const declip_complex *bins, const float *variance)
{
    unsigned bits = declip_bits_per_point(plan);
    alignas(64) declip_complex values[BATCH] = {0};
    alignas(64) float precision[BATCH] = {0}, planes[MAX_BITS * BATCH];
    float power = (float)plan->point_power, least = 1e-12f * power;
    for (size_t first = 0; bits && first < plan->options.data_count; first += BATCH) {
        size_t count = gather_batch(plan, values, bins, first);
        for (size_t i = 0; i < count; i++) {
            float claimed = variance[plan_data_bin(plan, first + i)];
            precision[i] = power / (claimed < least ? least : claimed);
        }
        plan->kernels->soft_bits(planes, BATCH, values, precision, &plan->unit_points, bits, count);
        for (size_t i = 0; i < count; i++)
            for (unsigned bit = 0; bit < bits; bit++)
                *llrs++ = planes[bit * BATCH + i];
    }
}
