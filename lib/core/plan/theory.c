/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/theory.h>

#include "plan/plan_internal.h"
#include "support/numeric.h"

/* Moments of the clip c and the Rayleigh radius r, in sigmas, over all samples. */
typedef struct clip_moments {
    double c, cc, rc;
} clip_moments;

/* The integrals of 1 and of r over the Rayleigh density above `radius`. */
static double mass_above(double radius)
{
    return exp(-radius * radius / 2);
}

static double radius_above(double radius)
{
    return radius * mass_above(radius) + sqrt(M_PI / 2) * erfc(radius / M_SQRT2);
}

static clip_moments suppression_moments(double level)
{
    double c = sqrt(M_PI / 2) * erfc(level / M_SQRT2), cc = 2 * (mass_above(level) - level * c);
    return (clip_moments){c, cc, cc + level * c};
}

static clip_moments digital_moments(double level, const double *steps, size_t count)
{
    clip_moments sum = {0};
    for (size_t i = 0; i < count; i++) {
        double low = level + (i ? steps[i - 1] : 0), high = i + 1 < count ? level + steps[i] : 1e9;
        double mass = mass_above(low) - mass_above(high);
        sum.c += steps[i] * mass;
        sum.cc += steps[i] * steps[i] * mass;
        sum.rc += steps[i] * (radius_above(low) - radius_above(high));
    }
    return sum;
}

/* Beyond 30 sigmas nothing is clipped, and the tail's moments would underflow. */
static double level_in_sigmas(double clip_db)
{
    return fmin(declip_db_to_sigmas(clip_db), 30);
}

declip_clip_statistics declip_theory_clips(const declip_plan *plan, double clip_db)
{
    const declip_plan_options *options = &plan->options;
    double level = level_in_sigmas(clip_db), probability = mass_above(level), sigma2 = plan->mean_power / 2;
    clip_moments moments = options->zeta_count ? digital_moments(level, options->zeta, options->zeta_count)
                                               : suppression_moments(level);
    double loss = moments.rc / 2;
    return (declip_clip_statistics){.probability = probability,
                                    .sparsity = probability * (double)plan->grid,
                                    .mean_clip = sqrt(sigma2) * moments.c / probability,
                                    .mean_square_clip = sigma2 * moments.cc / probability,
                                    .clip_power = sigma2 * moments.cc,
                                    .gain = 1 - loss,
                                    .distortion_power = sigma2 * fmax(moments.cc - 2 * loss * loss, 0)};
}

double declip_theory_cnr(const declip_plan *plan, double clip_db, double noise_power)
{
    /* The part of c that follows the signal stays on the signal's tones, so only distortion is left here. */
    double density = (double)plan->bins / plan->distortion_bins;
    return declip_theory_clips(plan, clip_db).distortion_power * density / noise_power;
}

double declip_theory_equal_cnr_zeta(double clip_db)
{
    double level = level_in_sigmas(clip_db);
    return sqrt(suppression_moments(level).cc / mass_above(level));
}

double declip_theory_capacity(double data_share, double signal_power, double distortion_power,
                              double noise_power)
{
    return data_share * log2(1 + signal_power / (distortion_power + noise_power));
}

double declip_theory_tolerable_distortion(double data_share, double signal_power, double distortion_power,
                                          double noise_power)
{
    double to_beat = declip_theory_capacity(1, signal_power, distortion_power, noise_power);
    return signal_power / (exp2(to_beat / data_share) - 1) - noise_power;
}

double declip_theory_papr_ccdf(double papr_db, int tones, bool is_true_peak)
{
    double ratio = from_db(papr_db), each = exp(-ratio);
    if (tones <= 1)
        return each;
    if (!is_true_peak)
        return -expm1(tones * log1p(-each));
    /* Rice's rate of upward crossings for a flat band, taken as a Poisson process. It peaks at 1/2. */
    ratio = fmax(ratio, 0.5);
    return -expm1(-tones * sqrt(M_PI / 3 * ratio) * exp(-ratio));
}
