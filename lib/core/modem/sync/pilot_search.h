/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds frames of version 3 by their pilots, over a grid of times and carrier offsets.
 *
 * A pilot and its forerunner in the symbol before have met almost the same channel, so the product of the one
 * with the other's conjugate has a known sign, times one phase for the whole frame. The detector sums these
 * products over a frame, so no fade that spares the code can hide it. It takes only each bin's phase, so no
 * crash or whistle can outvote the rest, and its threshold needs no measure of the noise. */
#pragma once

#include "modem/frame/format.h"
#include "modem/sync/sample_history.h"

typedef struct pilot_peak {
    int64_t window;   /* the place of the first symbol's */
    int64_t seen_at;  /* the stream had to reach this place to show the peak */
    double frequency; /* in radians a sample */
    bool is_mirrored;
    float score; /* 1 on average if there is no frame */
} pilot_peak;

typedef struct pilot_search {
    const declip_frame_format *format;
    const sample_history *history;
    const fft *plans;
    size_t offsets, band; /* the carrier offsets that are tried, and the fine bins that they cover */
    size_t pairs;         /* of pilots in a frame */
    float *signs;         /* of each symbol's products, format->pilot_count apart: upright, then mirrored */

    declip_complex *padded, *spectrum, *latest, *products, *partial;
    declip_complex *phases; /* a ring: the band in each step of the last symbol */
    declip_complex *sums;   /* a ring: for each frame that may be under way, its sums at each offset */
    int64_t step;           /* the next */
    pilot_peak best;        /* since the score passed the threshold */
} pilot_search;

void pilot_search_init(pilot_search *self, arena *memory, const declip_frame_format *format,
                       const sample_history *history);

/* Goes on to the next peak. The samples are there from a symbol before its frame to half of one after it. */
bool pilot_search_next(pilot_search *self, pilot_peak *peak);

/* The earliest place that the frame of a later peak may need. */
int64_t pilot_search_oldest(const pilot_search *self);
