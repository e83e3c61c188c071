/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tellado's tone reservation: the values on the reserved tones that minimise the symbol's peak, on the
 * plan's oversampled grid. All other bins pass unchanged, so the receiver has nothing to undo. */
/* Parameters:
 *   max_iterations  the solver's steps for one symbol; 0 for the default
 *   lowered         room for fft_len bins
 */
#ifndef DECLIP_TONE_RESERVATION_H
#define DECLIP_TONE_RESERVATION_H

#include <declip/plan.h>

/* One object serves one thread. */
typedef struct declip_tone_reserver declip_tone_reserver;

/* A `max_iterations` of 0 takes the default. Returns NULL if the plan reserves no tones. */
DECLIP_API declip_tone_reserver *declip_tone_reserver_create(const declip_plan *plan, int max_iterations,
                                                             declip_error *error);
DECLIP_API void declip_tone_reserver_destroy(declip_tone_reserver *reserver);

/* In place if you like. A symbol that is not finite comes out as zeros. */
DECLIP_API void declip_tone_reserver_execute(declip_tone_reserver *reserver, declip_complex *lowered,
                                             const declip_complex *bins);

#endif
