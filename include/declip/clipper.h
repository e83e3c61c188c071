/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The transmitter's side: lowers the peaks of one OFDM symbol at a time. */
/* Parameters:
 *   clipped      room for fft_len bins
 *   clip_signal  room for fft_len * oversampling samples, or NULL
 */
#ifndef DECLIP_CLIPPER_H
#define DECLIP_CLIPPER_H

#include <declip/plan.h>

/* One object serves one thread. */
typedef struct declip_clipper declip_clipper;

DECLIP_API declip_clipper *declip_clipper_create(const declip_plan *plan, declip_error *error);
DECLIP_API void declip_clipper_destroy(declip_clipper *clipper);

/* Replaces the plan's level from the next symbol on. Allocates nothing. */
DECLIP_API bool declip_clipper_set_clip_db(declip_clipper *clipper, double clip_db, declip_error *error);

/* The same for both levels. A `peak_db` of 0 turns the second stage off; any other needs a plan that has one.
 * With that stage on, a new level takes as long as some 300 symbols, in either call. */
DECLIP_API bool declip_clipper_set_levels(declip_clipper *clipper, double clip_db, double peak_db,
                                          declip_error *error);

/* Bins to clipped bins, in place if you like. A symbol that is not finite comes out as zeros.
 * `clip_signal` may be NULL. It gets what the first stage added (the paper's c), before any filter:
 * fft_len * oversampling time samples. Returns the number of samples clipped. */
DECLIP_API size_t declip_clipper_execute(declip_clipper *clipper, declip_complex *clipped,
                                         declip_complex *clip_signal, const declip_complex *bins);

#endif
