/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/leakage.h>

#include "support/error.h"
#include "support/numeric.h"

enum { BINS = DECLIP_SPECTRUM_BINS, LEAST_BINS = 16 };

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
    if (!(bandwidth * BINS >= LEAST_BINS))
        return fail(error, "the bandwidth is %.3g of the sample rate: it must be 1/%d or more", bandwidth,
                    BINS / LEAST_BINS);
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

/* A bin on the band's edge counts in proportion. */
static double power_in(const double *spectrum, double centre, double bandwidth)
{
    double low = (0.5 + centre - bandwidth / 2) * BINS, high = low + bandwidth * BINS, power = 0;
    for (int i = 0; i < BINS; i++)
        power += spectrum[i] * clamp(fmin(high, i + 0.5) - fmax(low, i - 0.5), 0, 1);
    return fits(centre, bandwidth) ? power : NAN;
}

declip_leakage declip_leakage_of(const double *spectrum, const declip_channel *channel)
{
    double total = 0, own = power_in(spectrum, channel->centre, channel->bandwidth), ratios_db[2];
    for (size_t i = 0; i < BINS; i++)
        total += spectrum[i];
    for (int side = 0; side < 2; side++) {
        double centre = channel->centre + (2 * side - 1) * spacing_of(channel);
        double least = 1e-20 * total; /* under a float's rounding, and keeps the ratio finite */
        ratios_db[side] = to_db((own + least) / (power_in(spectrum, centre, channel->bandwidth) + least));
    }
    return (declip_leakage){ratios_db[0], ratios_db[1], fmin(ratios_db[0], ratios_db[1]), own / total};
}

/* The median of three bins, so far apart that a lone tone, such as a DC offset, reaches only one. */
static double density_at(const double *spectrum, size_t bin)
{
    double a = spectrum[(bin + BINS - 4) % BINS], b = spectrum[bin], c = spectrum[(bin + 4) % BINS];
    return fmax(fmin(a, b), fmin(fmax(a, b), c));
}

declip_channel declip_channel_estimate(const double *spectrum)
{
    double total = 0, squares = 0;
    for (size_t i = 0; i < BINS; i++) {
        total += density_at(spectrum, i);
        squares += pow(density_at(spectrum, i), 2);
    }
    double edge = 0.1 * squares / total;
    size_t low = 0, high = BINS - 1;
    while (low < high && density_at(spectrum, low) < edge)
        low++;
    while (high > low && density_at(spectrum, high) < edge)
        high--;
    double bandwidth = (double)(high - low + 1) / BINS;
    return (declip_channel){bandwidth, bandwidth * 10 / 9, (double)(low + high) / 2 / BINS - 0.5};
}
