/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Crest-factor reduction for any complex stream: nearly the least change, inside the signal's own band, that
 * holds its true peak to a limit. */
/* Parameters:
 *   in             `n` samples
 *   n              how many samples there are
 *   out            room for n + DECLIP_LIMITER_HELD samples
 *   limits         what to hold the peaks to
 *   bands          room for DECLIP_MAX_BANDS parts of the band
 *   fine_spectrum  `bin_count` powers under Nuttall's window, lowest frequency first, as a PAPR meter keeps
 *   bin_count      from 1024 to DECLIP_MAX_SPECTRUM_BINS
 */
#ifndef DECLIP_LIMITER_H
#define DECLIP_LIMITER_H

#include <declip/common.h>

/* The most samples that wait for the next call. The limiter looks ahead, to know their level and band. */
#define DECLIP_LIMITER_HELD 36864

#define DECLIP_MAX_BANDS 16

/* In shares of the sample rate, from -0.5 to 0.5. */
typedef struct declip_band {
    double low, high;
} declip_band;

/* Each may be 0, for none. With both a PAPR and a peak, the lower holds. */
typedef struct declip_limits {
    double papr_db;    /* the true peak over the output's own mean power, without the gaps: 1 to 40 */
    double peak;       /* an amplitude that no sample passes, whatever it costs */
    double max_evm_db; /* from -80 to -6. The PAPR rises as far as it must to spend no more on average */
} declip_limits;

typedef struct declip_limiter_options {
    declip_limits limits;
    const declip_band *bands; /* where the signal may be changed, in rising order */
    size_t band_count;        /* up to DECLIP_MAX_BANDS; with 0 they are measured */

    declip_spare spare;
} declip_limiter_options;

typedef struct declip_limiter_status {
    /* These three run from the last reset. */
    double evm_db;  /* the error's power over the signal's, after the best single gain; NaN with no signal */
    double gain_db; /* the output's energy over the input's */
    uint64_t samples; /* given out */

    double peak;    /* the limit on the amplitude now */
    double papr_db; /* and what that is over the output's mean power */
    size_t band_count;
    declip_band bands[DECLIP_MAX_BANDS];
} declip_limiter_status;

/* One object serves one thread. */
typedef struct declip_limiter declip_limiter;

DECLIP_API declip_limiter *declip_limiter_create(const declip_limiter_options *options, declip_error *error);
DECLIP_API void declip_limiter_destroy(declip_limiter *limiter);

/* They hold from about 3000 samples after the last one that was given out. */
DECLIP_API bool declip_limiter_set_limits(declip_limiter *limiter, const declip_limits *limits,
                                          declip_error *error);

/* Takes `n` samples, in chunks of any size. Those that are not finite count as 0. Returns how many it wrote.
 * Output number i belongs to input number i, and runs of zeros stay zeros. */
DECLIP_API size_t declip_limiter_execute(declip_limiter *limiter, declip_complex *out,
                                         const declip_complex *in, size_t n);

/* Writes the samples that wait, at most DECLIP_LIMITER_HELD, and returns how many. The stream may go on. */
DECLIP_API size_t declip_limiter_flush(declip_limiter *limiter, declip_complex *out);

DECLIP_API declip_limiter_status declip_limiter_read(const declip_limiter *limiter);

/* Starts the status's counts afresh. */
DECLIP_API void declip_limiter_reset(declip_limiter *limiter);

/* Finds the parts of the band whose density is within 12 dB of the signal's usual one, as the limiter does.
 * Returns how many there are. */
DECLIP_API size_t declip_occupied_bands(declip_band *bands, const double *fine_spectrum, size_t bin_count);

#endif
