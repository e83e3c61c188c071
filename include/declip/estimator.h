/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receiver's side: works out what was clipped, and puts it back.
 *
 * The model is received = channel * clipped + noise, bin by bin. Recovery takes three steps:
 * declip_equalize, declip_estimator_execute and declip_compensate. declip_recover takes all three. */
/* Parameters:
 *   received, equalized, correction, symbols  fft_len bins
 */
#ifndef DECLIP_ESTIMATOR_H
#define DECLIP_ESTIMATOR_H

#include <declip/curve.h>
#include <declip/methods.h>
#include <declip/plan.h>

/* One received symbol. Zero the struct, then set the first three fields and any others that apply.
 * A bin that is exactly 0, not finite, or 80 dB over the constellation counts as not observed. */
typedef struct declip_observation {
    const declip_complex *received; /* fft_len bins */
    const declip_complex *channel;  /* fft_len gains; 0 where a bin was not observed */
    float noise_power;              /* the variance of one received bin */

    bool is_equalized;                   /* `received` has been through declip_equalize */
    const declip_complex *pilot_symbols; /* this symbol's pilots, if they are not the plan's */
    size_t padding;                      /* the plan's last `padding` data carriers were left at 0 */
    const declip_complex *sent;          /* the unclipped bins; only the oracles read them */

    /* For `learn` alone, or NULL: fft_len amplitudes, by which the sender multiplied its bins. Their rms
     * should be near 1. The results are in the constellation's own units. */
    const float *loading;
    bool is_trial; /* the symbol is shown more than once, and `learn` takes nothing from it this time */
} declip_observation;

/* What the estimator found. The caller points the arrays at its own memory; any may be NULL.
 * Every value written is finite, whatever was received. */
typedef struct declip_estimate {
    /* fft_len bins to subtract from the equalized symbol. With `ep` it repairs noise on faded tones too. */
    declip_complex *correction;
    declip_complex *clip_signal; /* the paper's c: fft_len * oversampling time samples */
    float *variance;             /* fft_len: each compensated data bin's mean square error, 0 elsewhere */

    int iterations;
    bool settled; /* false if the method ran out of iterations, or gave up and kept its best */
    bool spoiled; /* no bin was observed, or an oracle lacked `sent`: the correction is 0 */
} declip_estimate;

/* Estimates the clipping signal of one OFDM symbol at a time, and keeps nothing from one to the next
 * unless its method learns. One object serves one thread. */
typedef struct declip_estimator declip_estimator;

/* NULL options are the defaults. Returns NULL, and says why, if the method does not suit the plan. */
DECLIP_API declip_estimator *declip_estimator_create(const declip_plan *plan,
                                                     const declip_estimator_options *options,
                                                     declip_error *error);
DECLIP_API void declip_estimator_destroy(declip_estimator *estimator);

/* The method at work, with "auto" resolved. */
DECLIP_API const declip_method_info *declip_estimator_method(const declip_estimator *estimator);

/* Replaces the plan's level from the next symbol on. Allocates nothing. */
DECLIP_API bool declip_estimator_set_clip_db(declip_estimator *estimator, double clip_db,
                                             declip_error *error);

/* The same for both levels, as in declip_clipper_set_levels. */
DECLIP_API bool declip_estimator_set_levels(declip_estimator *estimator, double clip_db, double peak_db,
                                            declip_error *error);

DECLIP_API void declip_estimator_execute(declip_estimator *estimator, declip_estimate *estimate,
                                         const declip_observation *observation);

/* Whether each result depends on the symbols before it, so that one estimator must see them all, in order. */
DECLIP_API bool declip_estimator_learns(const declip_estimator *estimator);

/* Shows a method that learns a symbol that is still to come, so that it starts well. Returns true while it
 * would like more. */
DECLIP_API bool declip_estimator_preview(declip_estimator *estimator, const declip_observation *observation);

/* Starts learning afresh, as for another transmitter. */
DECLIP_API void declip_estimator_forget(declip_estimator *estimator);

/* The amplifier's curve so far. False if the method does not learn, or has seen no symbol. */
DECLIP_API bool declip_estimator_curve(const declip_estimator *estimator, declip_curve *curve);

/* Takes fft_len clipped bins through that curve, in place. With no curve they stay as they are. */
DECLIP_API void declip_estimator_amplify(declip_estimator *estimator, declip_complex *bins);

/* received / channel on every bin; 0 where that is not finite or is absurdly large. */
DECLIP_API void declip_equalize(const declip_plan *plan, declip_complex *equalized,
                                const declip_complex *received, const declip_complex *channel);

/* equalized - correction on the data bins, and 0 on the others. In place if you like. */
DECLIP_API void declip_compensate(const declip_plan *plan, declip_complex *symbols,
                                  const declip_complex *equalized, const declip_complex *correction);

/* All three steps: fft_len bins whose data bins are the unsliced symbols. `estimate` may be NULL. */
DECLIP_API void declip_recover(declip_estimator *estimator, declip_complex *symbols,
                               declip_estimate *estimate, const declip_observation *observation);

#endif
