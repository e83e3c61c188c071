/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/leakage.h>

#include "meters/periodogram.h"
#include "support/error.h"
#include "support/numeric.h"

enum { LEAST_BINS = 16, NARROWEST = 4096 };

static const double BLIND_SHARE = 0.04; /* of a neighbour, if there is no guard band */

/* The power of this many independent values is known to 0.18 dB, and so a ratio of two to 0.25. */
static const double LEAST_VALUES = 600;

static double spacing_of(const declip_channel *channel)
{
    return channel->spacing == 0 ? channel->bandwidth : channel->spacing;
}

static bool fits(double centre, double bandwidth)
{
    return fabs(centre) + bandwidth / 2 <= 0.5 + 1e-3; /* which lets a third be written as 0.334 */
}

bool declip_channel_check(const declip_channel *channel, declip_error *error)
{
    double bandwidth = channel->bandwidth, spacing = spacing_of(channel);
    if (!(bandwidth * NARROWEST >= 1))
        return fail(error, "the bandwidth is %.3g of the sample rate: it must be 1/%d or more", bandwidth,
                    NARROWEST);
    if (!(spacing >= bandwidth))
        return fail(error, "the channel spacing is %.3g of the bandwidth: it cannot be less than it",
                    spacing / bandwidth);
    if (!fits(channel->centre, bandwidth) || !fits(fabs(channel->centre) - spacing, bandwidth))
        return fail(error,
                    "the adjacent channels lie beyond the sample rate, which must be %.3g times as high "
                    "to hold them",
                    2 * (fabs(channel->centre) + spacing) + bandwidth);
    return true;
}

int declip_channel_bins(const declip_channel *channel)
{
    double guard = fmax(spacing_of(channel) - channel->bandwidth, BLIND_SHARE * channel->bandwidth);
    int bins = DECLIP_SPECTRUM_BINS;
    while (bins < DECLIP_MAX_SPECTRUM_BINS &&
           (bins * guard < MAIN_LOBE_BINS || bins * channel->bandwidth < 2 * LEAST_BINS))
        bins *= 2;
    return bins;
}

uint64_t declip_channel_least_samples(const declip_channel *channel)
{
    return (uint64_t)clamp(ceil(LEAST_VALUES / channel->bandwidth), 2.0 * declip_channel_bins(channel), 1e15);
}

/* Between two frequencies, in either order. A bin on an edge counts in proportion. */
static double power_between(const double *spectrum, size_t bins, double from, double to)
{
    double low = (0.5 + fmin(from, to)) * (double)bins, high = (0.5 + fmax(from, to)) * (double)bins,
           power = 0;
    for (size_t i = (size_t)clamp(low - 1, 0, (double)bins); i < bins && (double)i < high + 1; i++)
        power += spectrum[i] * clamp(fmin(high, (double)i + 0.5) - fmax(low, (double)i - 0.5), 0, 1);
    return power;
}

/* `side` is -1 or 1. */
static double neighbour_power(const double *spectrum, size_t bins, const declip_channel *channel, int side)
{
    double width = channel->bandwidth, centre = channel->centre + side * spacing_of(channel);
    if (!fits(centre, width) || !(width * (double)bins >= LEAST_BINS))
        return NAN;
    double blind = fmax((MAIN_LOBE_BINS + 0.5) / (double)bins - (spacing_of(channel) - width), 0);
    double near = centre - side * (width / 2 - blind);
    return power_between(spectrum, bins, near, centre + side * width / 2) +
           power_between(spectrum, bins, near, near + side * blind);
}

declip_leakage declip_fine_leakage_of(const double *spectrum, size_t bins, const declip_channel *channel)
{
    double total = power_between(spectrum, bins, -1, 1), half = channel->bandwidth / 2;
    double own = power_between(spectrum, bins, channel->centre - half, channel->centre + half);
    double least = 1e-20 * total; /* under a float's rounding, and keeps the ratio finite */
    own = fits(channel->centre, channel->bandwidth) ? own : NAN;
    double lower_db = to_db((own + least) / (neighbour_power(spectrum, bins, channel, -1) + least));
    double upper_db = to_db((own + least) / (neighbour_power(spectrum, bins, channel, 1) + least));
    return (declip_leakage){lower_db, upper_db, fmin(lower_db, upper_db), own / total};
}

declip_leakage declip_leakage_of(const double *spectrum, const declip_channel *channel)
{
    return declip_fine_leakage_of(spectrum, DECLIP_SPECTRUM_BINS, channel);
}

/* The median of three bins, so far apart that a lone tone, such as a DC offset, reaches only one. */
static double density_at(const double *spectrum, size_t bins, size_t bin)
{
    size_t step = 2 * MAIN_LOBE_BINS;
    double a = spectrum[(bin + bins - step) % bins], b = spectrum[bin], c = spectrum[(bin + step) % bins];
    return fmax(fmin(a, b), fmin(fmax(a, b), c));
}

declip_channel declip_fine_channel_estimate(const double *spectrum, size_t bins)
{
    double total = 0, squares = 0;
    for (size_t i = 0; i < bins; i++) {
        total += density_at(spectrum, bins, i);
        squares += pow(density_at(spectrum, bins, i), 2);
    }
    double edge = 0.1 * squares / total;
    size_t low = 0, high = bins - 1;
    while (low < high && density_at(spectrum, bins, low) < edge)
        low++;
    while (high > low && density_at(spectrum, bins, high) < edge)
        high--;
    double bandwidth = (double)(high - low + 1) / (double)bins;
    return (declip_channel){bandwidth, bandwidth * 10 / 9, (double)(low + high) / 2 / (double)bins - 0.5};
}

declip_channel declip_channel_estimate(const double *spectrum)
{
    return declip_fine_channel_estimate(spectrum, DECLIP_SPECTRUM_BINS);
}
