/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Recovery for frames that some other receiver has found, with a rough estimate of the channel.
 * It smooths that estimate, finds the noise power, and tracks gain, phase and clock drift. */
/* Parameters:
 *   symbols  `count` rows of fft_len bins
 *   count    a number of symbols
 *   padding  a number of data carriers
 */
#ifndef DECLIP_EQUALIZER_H
#define DECLIP_EQUALIZER_H

#include <declip/estimator.h>

/* One object serves one thread. */
typedef struct declip_equalizer declip_equalizer;

/* The channel's delays span `cp_len` samples at most. */
DECLIP_API declip_equalizer *declip_equalizer_create(const declip_plan *plan, int cp_len,
                                                     const declip_estimator_options *options,
                                                     declip_error *error);
DECLIP_API void declip_equalizer_destroy(declip_equalizer *equalizer);

DECLIP_API bool declip_equalizer_set_clip_db(declip_equalizer *equalizer, double clip_db,
                                             declip_error *error);

/* Recovers `count` symbols in place. `channel` comes in rough, 0 where it was not sounded, and goes out as it
 * was at the last symbol. That symbol's last `padding` data carriers were left empty. */
DECLIP_API void declip_equalizer_execute(declip_equalizer *equalizer, declip_complex *symbols, size_t count,
                                         declip_complex *channel, size_t padding);

/* As declip_estimator_curve. */
DECLIP_API bool declip_equalizer_curve(const declip_equalizer *equalizer, declip_curve *curve);

#endif
