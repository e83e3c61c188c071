/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures the peak-to-average power ratio of any complex stream, in constant memory. */
/* Parameters:
 *   values                `n` samples or bins
 *   n                     the length of each array
 *   levels_db             `n` levels, in dB over the mean power
 *   shares                room for `n` shares, from 0 to 1
 *   spectrum.shares       room for DECLIP_SPECTRUM_BINS shares
 *   fine_spectrum.shares  room for `spectrum_bins` shares, and no fewer than DECLIP_SPECTRUM_BINS
 *   share                 of the peaks, from 0 to 1
 */
#ifndef DECLIP_PAPR_METER_H
#define DECLIP_PAPR_METER_H

#include <declip/common.h>

#define DECLIP_MAX_METER_OVERSAMPLING 32
#define DECLIP_SPECTRUM_BINS 1024
#define DECLIP_MAX_SPECTRUM_BINS 262144

typedef struct declip_papr_options {
    int symbol_len;   /* the CCDF counts the peak of each run of this many samples; 0 counts every sample */
    int oversampling; /* 4 or more gives the true PAPR; 1 looks at the samples alone */
    bool gate;        /* leaves out the idle gaps between bursts */
    bool takes_bins;  /* the input is symbols of `bin_count` bins, not time samples */
    int bin_count;
    bool spectrum;     /* keeps the spectrum of time samples too, for <declip/leakage.h> */
    int spectrum_bins; /* a power of two, as declip_channel_bins gives; 0 for DECLIP_SPECTRUM_BINS */

    declip_spare spare;
} declip_papr_options;

typedef enum declip_gate_verdict {
    DECLIP_GATE_OFF,
    DECLIP_GATE_STEADY, /* there are no gaps */
    DECLIP_GATE_BURSTS, /* the gaps are left out */
    DECLIP_GATE_UNEVEN, /* the quietest stretches are left out, but the rest is at several levels */
    DECLIP_GATE_UNSURE, /* the level varies, but bursts cannot be told from gaps, so nothing is left out */
} declip_gate_verdict;

typedef struct declip_papr_summary {
    double mean_power;                      /* 0 if there has been no signal */
    double peak_db;                         /* the highest peak over the mean */
    uint64_t samples;                       /* in the mean */
    uint64_t idle_samples, spoiled_samples; /* left out by the gate; not finite, and taken as 0 */
    uint64_t peaks;                         /* in the CCDF */
    declip_gate_verdict gate;
    double idle_power;      /* the mean of what was left out */
    double ungated_peak_db; /* the highest peak over the mean of all the samples, idle ones too */
} declip_papr_summary;

/* "off", "steady", "bursts", "uneven" or "unsure". */
DECLIP_API const char *declip_gate_verdict_name(declip_gate_verdict verdict);

/* One object serves one thread. */
typedef struct declip_papr_meter declip_papr_meter;

DECLIP_API declip_papr_meter *declip_papr_meter_create(const declip_papr_options *options,
                                                       declip_error *error);
DECLIP_API void declip_papr_meter_destroy(declip_papr_meter *meter);

/* Takes `n` samples or bins, in chunks of any size. Up to 1216 samples wait for the next chunk. */
DECLIP_API void declip_papr_meter_push(declip_papr_meter *meter, const declip_complex *values, size_t n);

/* Ends the stream, and so counts the samples that wait. More may be pushed, as a new stream. */
DECLIP_API void declip_papr_meter_flush(declip_papr_meter *meter);

/* Forgets the counts and the samples that wait, but keeps its place in the stream. */
DECLIP_API void declip_papr_meter_reset(declip_papr_meter *meter);

DECLIP_API declip_papr_summary declip_papr_meter_summary(const declip_papr_meter *meter);

/* The share of peaks more than each of `n` levels over the mean. The resolution is 0.03 dB. */
DECLIP_API void declip_papr_meter_ccdf(const declip_papr_meter *meter, double *shares,
                                       const double *levels_db, size_t n);

/* The level, in dB over the mean, that `share` of the peaks exceed. NaN if there are none. */
DECLIP_API double declip_papr_meter_level(const declip_papr_meter *meter, double share);

/* The same with nothing left out, as if the gate were off. */
DECLIP_API double declip_papr_meter_ungated_level(const declip_papr_meter *meter, double share);

/* Writes the share of the mean power in each of DECLIP_SPECTRUM_BINS bins, from minus half the sample rate
 * up. False, with zeros, without the option, or until a signal has lasted `spectrum_bins` samples. */
DECLIP_API bool declip_papr_meter_spectrum(const declip_papr_meter *meter, double *shares);

/* The same in all of its `spectrum_bins` bins. */
DECLIP_API bool declip_papr_meter_fine_spectrum(const declip_papr_meter *meter, double *shares);

#endif
