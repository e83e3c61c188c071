/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The adjacent channel leakage ratio (ACLR), from the spectrum that a PAPR meter keeps. */
/* Parameters:
 *   spectrum  DECLIP_SPECTRUM_BINS shares of the power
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
     * within the sample rate, or if there is no signal. */
    double lower_db, upper_db;
    double aclr_db; /* the worse of the two */
    double share;   /* of all the power that is in the channel */
} declip_leakage;

/* False unless the channel is wide enough for the spectrum's bins, and it and a neighbour fit. */
DECLIP_API bool declip_channel_check(const declip_channel *channel, declip_error *error);

/* `spectrum` is from declip_papr_meter_spectrum. */
DECLIP_API declip_leakage declip_leakage_of(const double *spectrum, const declip_channel *channel);

/* The band between the outermost bins that are within 10 dB of the signal's usual density. Its spacing
 * leaves the guard that most standards do, of a ninth of the bandwidth. It need not pass the check. */
DECLIP_API declip_channel declip_channel_estimate(const double *spectrum);

#endif
