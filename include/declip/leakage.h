/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The adjacent channel leakage ratio (ACLR), from the spectrum that a PAPR meter keeps. */
/* Parameters:
 *   spectrum       DECLIP_SPECTRUM_BINS shares of the power
 *   fine_spectrum  `bin_count` shares, from declip_papr_meter_fine_spectrum
 *   bin_count      the meter's `spectrum_bins`
 */
#ifndef DECLIP_LEAKAGE_H
#define DECLIP_LEAKAGE_H

#include <declip/papr_meter.h>

/* All three are shares of the sample rate. */
typedef struct declip_channel {
    double bandwidth; /* over which the power of the channel, and of each neighbour, is summed */
    double spacing;   /* from its centre to theirs. 0 stands for the bandwidth */
    double centre;
} declip_channel;

typedef struct declip_leakage {
    /* The channel's power over each neighbour's, so more is better. NaN if the neighbour does not lie wholly
     * within the sample rate, if the channel spans under 16 bins, or if there is no signal. */
    double lower_db, upper_db;
    double aclr_db; /* the worse of the two */
    double share;   /* of all the power that is in the channel */
} declip_leakage;

/* False unless the channel is at least 1/4096 of the sample rate wide, and it and a neighbour fit. */
DECLIP_API bool declip_channel_check(const declip_channel *channel, declip_error *error);

/* The `spectrum_bins` that keep the channel's own power, as the window spreads it, within the guard band, or
 * within 4% of a neighbour's width. */
DECLIP_API int declip_channel_bins(const declip_channel *channel);

/* The samples of a noise-like signal that it takes to know the ACLR to 0.5 dB. */
DECLIP_API uint64_t declip_channel_least_samples(const declip_channel *channel);

/* `spectrum` is from declip_papr_meter_spectrum. A neighbour's bins that the window fills from the channel's
 * edge are given the density of the next ones. */
DECLIP_API declip_leakage declip_leakage_of(const double *spectrum, const declip_channel *channel);

/* The same from a spectrum of any size. */
DECLIP_API declip_leakage declip_fine_leakage_of(const double *fine_spectrum, size_t bin_count,
                                                 const declip_channel *channel);

/* The band between the outermost bins that are within 10 dB of the signal's usual density. Its spacing
 * leaves the guard that most standards do, of a ninth of the bandwidth. It need not pass the check. */
DECLIP_API declip_channel declip_channel_estimate(const double *spectrum);

/* The same from a spectrum of any size. */
DECLIP_API declip_channel declip_fine_channel_estimate(const double *fine_spectrum, size_t bin_count);

#endif
