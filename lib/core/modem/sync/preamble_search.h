/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Slides Schmidl and Cox's detector along the stream, and tries to acquire a frame wherever it fires. */
#pragma once

#include "modem/sync/acquisition.h"
#include "modem/sync/sample_history.h"

typedef struct preamble_search {
    const declip_frame_format *format;
    const sample_history *history;
    acquisition reader; /* it holds what was found */
    int64_t place;      /* of the next window */
    float level;        /* a running mean of the power */
} preamble_search;

void preamble_search_init(preamble_search *self, arena *memory, const declip_frame_format *format,
                          const sample_history *history, int latest_version);

/* The samples that it needs from `place` on: to climb to the metric's peak, and to read a header there. */
int64_t preamble_search_reach(const declip_frame_format *format);

/* Goes on to the next preamble, and reads no sample from `limit` on. A payload lasts until `payload_end`. */
search_result preamble_search_next(preamble_search *self, int64_t limit, int64_t payload_end);
