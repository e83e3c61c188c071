/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The plan: everything that the two ends of a link must agree on.
 *
 * A symbol is `fft_len` bins with DC at bin fft_len/2. Carriers are signed, with DC at 0. Time samples
 * are the inverse DFT over sqrt(fft_len), so their mean power is that of a bin at any oversampling. */
/* Parameters:
 *   bin               from 0 to fft_len - 1
 *   snr_db            the unclipped mean power over the noise, in dB
 *   gamma_over_sigma  the threshold's amplitude over the rms of I or of Q
 */
#ifndef DECLIP_PLAN_H
#define DECLIP_PLAN_H

#include <declip/common.h>

#define DECLIP_MIN_FFT_LEN 16
#define DECLIP_MAX_FFT_LEN 32768
#define DECLIP_MAX_OVERSAMPLING 8
#define DECLIP_MAX_ZETA_STEPS 16
#define DECLIP_MIN_CLIP_DB (-40.0)
#define DECLIP_MAX_CLIP_DB 100.0 /* and above, infinity included: nothing is clipped */
#define DECLIP_MIN_PEAK_DB 2.0
#define DECLIP_MAX_PEAK_DB 100.0

typedef enum declip_role { DECLIP_GUARD, DECLIP_DATA, DECLIP_RESERVED, DECLIP_PILOT } declip_role;

/* A NULL list takes its default. An empty list is any other pointer with a count of 0. */
typedef struct declip_plan_options {
    int fft_len;

    /* Default: every carrier that is neither reserved nor a pilot. */
    const int *data_carriers;
    size_t data_count;

    /* Default: none if the data carriers are given, else a fifth of the carriers, scattered at random. */
    const int *reserved_carriers;
    size_t reserved_count;

    const int *pilot_carriers;
    const declip_complex *pilot_symbols; /* one for each pilot carrier */
    size_t pilot_count;

    /* The constellation, at any scale. Default: cross 32-QAM. */
    const declip_complex *points;
    size_t point_count;

    double clip_db;   /* the threshold's power over the unclipped mean power */
    int oversampling; /* above 1: clip on a finer grid, then filter to the occupied bins */

    /* Digital-magnitude clipping: a peak falls by the least of these steps, in sigmas, that takes it to
     * the threshold, or else by the largest. With no steps, peaks are suppressed to the threshold. */
    const double *zeta;
    size_t zeta_count;

    /* The second stage, which cancels the peaks that regrow between the clipper's samples and behind its
     * filter: no symbol's true peak is more than this over the sent mean power. 0 leaves it out. */
    double peak_db;

    declip_spare spare;
} declip_plan_options;

/* Immutable, so any number of threads may share one. Objects made from a plan keep it alive. */
typedef struct declip_plan declip_plan;

/* The paper's link. */
DECLIP_API declip_plan_options declip_plan_defaults(void);

/* Copies what it needs. Returns NULL, and names the value at fault, if the options make no plan. */
DECLIP_API declip_plan *declip_plan_create(const declip_plan_options *options, declip_error *error);
DECLIP_API void declip_plan_destroy(declip_plan *plan);

/* The options with every default filled in. They live as long as the plan. */
DECLIP_API const declip_plan_options *declip_plan_describe(const declip_plan *plan);

/* What the bin at `bin`, from 0 to fft_len - 1, carries. */
DECLIP_API declip_role declip_plan_role(const declip_plan *plan, size_t bin);

/* The mean power of an unclipped time sample: the paper's 2 sigma^2. */
DECLIP_API double declip_plan_mean_power(const declip_plan *plan);

/* The threshold as an amplitude (the paper's gamma), were the plan clipped at `clip_db`. */
DECLIP_API double declip_plan_clip_level(const declip_plan *plan, double clip_db);

/* The variance of one received bin at this SNR, which refers to the unclipped mean power. */
DECLIP_API double declip_plan_noise_power(const declip_plan *plan, double snr_db);

/* Returns false, and says why, if `clip_db` is no clip level. */
DECLIP_API bool declip_check_clip_db(double clip_db, declip_error *error);

/* The same for `peak_db`, which may be 0. */
DECLIP_API bool declip_check_peak_db(double peak_db, declip_error *error);

/* Between the paper's gamma/sigma and dB over the mean power. */
DECLIP_API double declip_sigmas_to_db(double gamma_over_sigma);
DECLIP_API double declip_db_to_sigmas(double clip_db);

#endif
