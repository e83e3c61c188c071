/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "meters/gate_evidence.h"

#include "support/numeric.h"

enum {
    SILENCE_DB = 40,   /* whatever lies this far under the bursts is silence */
    FLOOR_DB = 4,      /* a floor's levels end this far over their median. Higher ones hold bursts' edges */
    TOP_DB = 9,        /* a burst's levels lie this close to their highest */
    FLANK_DB = 30,     /* and a pulse's flanks are timed from this far under it */
    LEAST_LENGTH = 32, /* samples that carry a burst's energy. Fewer make a peak */
    LEAST_PACKET = 256 /* and the same for a burst that is rare */
};

/* The kurtosis is the power's mean square over its squared mean: 1 for a carrier, 1.5 for sidelobes or two
 * tones, and 2 for noise, or 3 if that is real. */
static const double NOISE_KURTOSIS = 1.7, SPIKY_KURTOSIS = 4, CARRIER_KURTOSIS = 1.02;

/* The roughness is 1 less the correlation of neighbouring samples. It is 1 for white noise, 0.36 for noise on
 * half the band, and 0 for a tone. */
static const double WHITE_ROUGHNESS = 0.9, WIDE_ROUGHNESS = 0.3;

static const double RARE_SHARE = 0.008; /* of the time. Anything loud and rarer may be an event in a signal */
static const double FLANK_SHARE = 0.15; /* of the loud time, which a burst may spend rising and falling */

/* A burst lasts this many times as long as its floor's samples stay alike. A multitone's main lobe lasts 2.
 */
static const double LEAST_TIME_BANDWIDTH = 8;

static double offset_power(level_class part)
{
    return pow(cabs(part.sums.values) / (double)part.samples, 2);
}

static double variance(level_class part)
{
    return part.sums.energy / (double)part.samples - offset_power(part);
}

/* The offset's terms are those of Rice's distribution. */
static double kurtosis(level_class part)
{
    double offset = offset_power(part), own = variance(part);
    return (part.sums.squares / (double)part.samples - offset * (4 * own + offset)) / (own * own);
}

static double roughness(level_class part)
{
    texture sums = part.sums;
    double energy =
        sums.lag_energy - (pow(cabs(sums.earlier), 2) + pow(cabs(sums.later), 2)) / (2 * sums.pairs);
    return energy > 0 ? fmax(1 - cabs(sums.lag - sums.later * conj(sums.earlier) / sums.pairs) / energy, 0)
                      : 0;
}

/* As a share of the sample rate, if the spectrum is flat. */
static double bandwidth(level_class part)
{
    return fmin(sqrt(6 * roughness(part)) / M_PI, 1);
}

/* False for a DC offset alone, of which only rounding is left. */
static bool fluctuates(level_class part)
{
    return variance(part) > DC_RESIDUE * fmax(mean_power_of(part), offset_power(part));
}

static double rises_to(const power_histogram *histogram, size_t class)
{
    return (double)histogram_total(histogram, class, class + 1).rises;
}

/* The samples that carry the energy of each stretch above `valley`. */
static double effective_length(const power_histogram *histogram, size_t valley)
{
    level_class loud = histogram_total(histogram, valley, LEVEL_CLASSES);
    size_t strong = larger(class_of_level((float)gate_power(loud) / 4), valley);
    double rises = fmin((double)loud.rises, rises_to(histogram, strong));
    return loud.energy * loud.energy / loud.sums.whole_squares / fmax(rises, 1);
}

/* Whether the stretches above `valley` are smooth pulses: each passes once through every level up to its top,
 * and takes its time. A burst's fades cross the same levels again and again. Flanks count from `lowest` up.
 */
static bool are_humps(const power_histogram *histogram, size_t valley, size_t lowest)
{
    double rises = rises_to(histogram, valley);
    size_t top = valley;
    while (top + 1 < LEVEL_CLASSES && rises_to(histogram, top + 1) > 0.8 * rises)
        top++;
    size_t first = larger(lowest + FLANK_DB, top) - FLANK_DB, end = larger(top, TOP_DB) - TOP_DB;
    if (end <= first || rises_to(histogram, end) > 1.5 * rises)
        return false;
    size_t median = histogram_median(histogram, first, end);
    double flanks = (double)histogram_total(histogram, first, end).samples;
    double usual = (double)histogram_total(histogram, median - 1, smaller(median + 2, end)).samples;
    bool is_a_step = flanks > LEAST_PACKET * rises && usual > 0.75 * flanks; /* as behind a loud preamble */
    return !is_a_step &&
           flanks > FLANK_SHARE * (double)histogram_total(histogram, first, LEVEL_CLASSES).samples;
}

/* A steady signal such as OFDM is as Gaussian as noise is. So if the quiet part is nearly all of the stream,
 * it must also be as wide as noise is, and what is loud must last as a packet does. */
static quiet_kind judge_gaussian(level_class floor, level_class loud, double length)
{
    double rough = roughness(floor);
    bool holds_the_energy = floor.gate_energy > loud.gate_energy;
    if ((double)loud.samples >= RARE_SHARE * (double)floor.samples)
        return rough > WIDE_ROUGHNESS || !holds_the_energy ? QUIET_GAPS : QUIET_UNCLEAR;
    bool is_wide = rough > WHITE_ROUGHNESS || rough > fmax(WIDE_ROUGHNESS, 1.2 * roughness(loud));
    if (length >= LEAST_PACKET)
        return is_wide || !holds_the_energy ? QUIET_GAPS : QUIET_UNCLEAR;
    return is_wide && !holds_the_energy ? QUIET_GAPS : QUIET_UNCLEAR;
}

/* `length` is that of the bursts. Noise in a converter's last bit has one magnitude or none, but is white. */
static bool is_noise(level_class part, double length)
{
    if (!fluctuates(part) || length * bandwidth(part) < LEAST_TIME_BANDWIDTH)
        return false;
    return roughness(part) > WHITE_ROUGHNESS ||
           (kurtosis(part) > NOISE_KURTOSIS && kurtosis(part) < SPIKY_KURTOSIS);
}

static bool is_carrier(level_class part)
{
    return !fluctuates(part) || (kurtosis(part) < CARRIER_KURTOSIS && roughness(part) < WHITE_ROUGHNESS);
}

quiet_kind judge_quiet(const power_histogram *histogram, size_t first, size_t valley)
{
    size_t median = histogram_median(histogram, larger(first, 1), valley);
    level_class floor = histogram_total(histogram, larger(first, 1), smaller(median + FLOOR_DB + 1, valley));
    level_class quiet = histogram_total(histogram, first, valley);
    level_class loud = histogram_total(histogram, valley, LEVEL_CLASSES);
    double length = effective_length(histogram, valley);
    bool is_flank =
        first == 0 && histogram->classes[0].samples > floor.samples && 2 * floor.samples < loud.samples;
    bool is_over_noise = !is_flank && is_noise(floor, length) && !is_carrier(histogram->classes[median]);
    if (length < LEAST_LENGTH || are_humps(histogram, valley, is_over_noise ? valley : larger(first, 1)))
        return QUIET_WAVEFORM;
    bool is_deep = mean_power_of(quiet) * from_db(SILENCE_DB) < mean_power_of(loud);
    bool is_mostly_zeros = first == 0 && 4 * histogram->classes[0].samples > 3 * quiet.samples;
    if ((is_deep || is_mostly_zeros) && quiet.energy < 0.01 * loud.energy)
        return QUIET_GAPS;
    if (is_over_noise)
        return judge_gaussian(floor, loud, length);
    bool is_rare = (double)loud.samples < RARE_SHARE * (double)floor.samples;
    bool is_clean = is_carrier(histogram->classes[median]);
    return is_rare || is_clean || length * bandwidth(floor) < LEAST_TIME_BANDWIDTH ? QUIET_WAVEFORM
                                                                                   : QUIET_UNCLEAR;
}

bool is_pulse_train(const power_histogram *histogram)
{
    level_class all = histogram_total(histogram, 0, LEVEL_CLASSES);
    size_t low = larger(class_of_level((float)(gate_power(all) / from_db(20))), 1);
    if (5 * histogram_total(histogram, 0, low).samples < all.samples || all.gate_energy == 0)
        return false;
    return effective_length(histogram, low) < LEAST_LENGTH || are_humps(histogram, low, low);
}

/* Each class is taken by itself, so that a spread of levels does not raise the kurtosis. */
bool may_hide_gaps(const power_histogram *histogram)
{
    size_t median = histogram_median(histogram, 0, LEVEL_CLASSES);
    double length = effective_length(histogram, median);
    uint64_t noisy = histogram->classes[0].samples;
    for (size_t k = 1; k <= median; k++)
        noisy += is_noise(histogram->classes[k], length) ? histogram->classes[k].samples : 0;
    return 4 * noisy > histogram_total(histogram, 0, median + 1).samples && length >= LEAST_LENGTH;
}
