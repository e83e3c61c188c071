/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits a segment's frequency response, which may move, to all its rows at once.
 *
 * The response is a short impulse response whose taps are each a sum of cosines in time (a basis expansion).
 * The fit is Wiener's, with a prior that is a delay profile times a Doppler profile, both learnt from the
 * same rows. A channel that holds still has the constant term alone. */
#pragma once

#include "channel/tap_fit.h"
#include "modem/turbo/segment.h"

enum { MAX_ORDERS = 16 };

typedef struct response_fit {
    segment *rows;
    tap_fit fit;            /* its orders are the cosines in use */
    size_t most_orders;     /* that these rows can tell apart */
    float *basis, *factors; /* a row for each order, with its value at each of the segment's rows; scratch */
    float *taper, *delay_profile, *row_weights;
    float doppler_profile[MAX_ORDERS];
    declip_complex *responses; /* a row of bins for each order */
} response_fit;

void response_fit_init(response_fit *self, arena *memory, segment *rows);

/* Call it once for each segment, before the first refit. */
void response_fit_start(response_fit *self);

/* Refits the response to the segment's `matched` and `weight`, which it spoils, and sets every
 * row's channel. With `looks_for_motion` it also decides again how many cosines to use. */
void response_fit_update(response_fit *self, bool looks_for_motion);
