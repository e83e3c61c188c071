/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The textbook's ways to lower a symbol's peak, to compare with clipping. A method is given as text, with any
 * options after a colon, as in "pts:blocks=8,phases=2". The defaults are those shown here.
 *
 *   slm:candidates=4       Selected mapping (Baeuml, Fischer and Huber). Each candidate turns every data
 *                          carrier by its own quarter turns, and the first by none. The lowest is sent.
 *   pts:blocks=4,phases=2  Partial transmit sequences (Mueller and Huber). Every block of adjacent data
 * carriers but the first is turned by one of 2 or 4 phases, and all combinations are tried. mu_law:mu=8
 * Companding. An amplitude x, over 4 times the rms, becomes ln(1 + mu x). The mean power is kept.
 *
 * Each also takes `oversampling`, the grid on which it sees the peaks. That is 4, but 1 for companding, which
 * on a finer grid is filtered to the occupied bins, and then cannot be undone exactly. The plan's clipping
 * plays no part. */
/* Parameters:
 *   method            one of the texts above
 *   lowered           gets one symbol of fft_len bins, and may be `bins` itself
 *   restored          gets one symbol of fft_len bins, and may be `equalized` itself
 *   equalized         one received symbol of fft_len bins, with the channel divided out
 *   side_information  the number of the candidate that was sent, from 0
 */
#ifndef DECLIP_TEXTBOOK_H
#define DECLIP_TEXTBOOK_H

#include <declip/plan.h>

/* One object serves one thread, at either end of the link. */
typedef struct declip_textbook declip_textbook;

DECLIP_API declip_textbook *declip_textbook_create(const declip_plan *plan, const char *method,
                                                   declip_error *error);
DECLIP_API void declip_textbook_destroy(declip_textbook *textbook);

/* How many versions of a symbol the sender chooses from. The side information takes log2 of that in bits. */
DECLIP_API uint32_t declip_textbook_candidates(const declip_textbook *textbook);

/* Returns the side information, which the receiver needs. A symbol that is not finite comes out as zeros. */
DECLIP_API uint32_t declip_textbook_reduce(declip_textbook *textbook, declip_complex *lowered,
                                           const declip_complex *bins);

/* Undoes that. Side information beyond the last candidate wraps round. */
DECLIP_API void declip_textbook_restore(declip_textbook *textbook, declip_complex *restored,
                                        const declip_complex *equalized, uint32_t side_information);

#endif
