/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Where to reserve tones. The lower their coherence, the better two clips can be told apart. */
/* Parameters:
 *   chosen, carriers        `count` carrier numbers, with DC at 0
 *   count, candidate_count  a number of carriers
 *   candidates              `candidate_count` carrier numbers, or NULL
 */
#ifndef DECLIP_PLACEMENT_H
#define DECLIP_PLACEMENT_H

#include <declip/common.h>

typedef enum declip_placement {
    DECLIP_PLACE_RANDOM,
    /* A Singer difference set, which is the best possible, where one over a prime field has this size and
     * every carrier is a candidate: 13 of 40, 31 of 156, 57 of 400 and so on. Otherwise a search. */
    DECLIP_PLACE_LOW_COHERENCE,
} declip_placement;

/* Picks `count` of the candidate carriers, and writes them to `chosen` in ascending order.
 * NULL candidates are all the carriers. A seed gives the same choice in every release. */
DECLIP_API bool declip_place_reserved(int *chosen, size_t count, int fft_len, const int *candidates,
                                      size_t candidate_count, declip_placement placement, uint64_t seed,
                                      declip_error *error);

/* The largest correlation between two samples as these carriers see them, from 0 to 1. */
DECLIP_API double declip_coherence(int fft_len, const int *carriers, size_t count);

#endif
