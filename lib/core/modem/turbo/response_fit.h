/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fits a segment's frequency response, which may move, to all its rows at once.
 *
 * The response is a short impulse response whose taps are each a sum of cosines in time (a basis expansion).
 * The fit is Wiener's, with a prior that is a delay profile times a Doppler profile, both learnt from the
 * same rows. A channel that holds still has the constant term alone. */
#ifndef RECEIVER_RESPONSE_FIT_H
#define RECEIVER_RESPONSE_FIT_H

#include "modem/turbo/segment.h"

enum { MAX_ORDERS = 16 };

typedef struct response_fit {
    segment *rows;
    const fft *plans;
    size_t taps, lead;          /* the first `lead` taps are at delays before 0 */
    size_t orders, most_orders; /* cosines in use, and that these rows can tell apart */
    float *basis, *factors; /* a row for each order, with its value at each of the segment's rows; scratch */
    float *taper, *delay_profile, *row_weights;
    float doppler_profile[MAX_ORDERS], information[MAX_ORDERS];

    /* For each order, a row of taps, a row of bins, or for each pair of orders a row of weights. */
    declip_complex *coefficients, *residual, *direction, *image;
    declip_complex *responses, *spectra;
    float *gram;
    declip_complex *bins, *delays; /* scratch */
} response_fit;

void response_fit_init(response_fit *self, arena *memory, segment *rows);

/* Call it once for each segment, before the first refit. */
void response_fit_start(response_fit *self);

/* Refits the response to the segment's `matched` and `weight`, which it spoils, and sets every
 * row's channel. With `looks_for_motion` it also decides again how many cosines to use. */
void response_fit_update(response_fit *self, bool looks_for_motion);

#endif
