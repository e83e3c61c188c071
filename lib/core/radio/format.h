/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frame's layout, for the transmitter and the receiver. */
#ifndef RADIO_FORMAT_H
#define RADIO_FORMAT_H

#include <declip/frame.h>

#include "plan/plan_internal.h"

enum { HEADER_BITS = 8 * DECLIP_HEADER_BYTES, PREAMBLE_SYMBOLS = 2 };

/* Over the unclipped mean power. Its peaks are lower than the payload's, so it can afford more. */
#define PREAMBLE_POWER 1.25

struct declip_frame_format {
    arena memory;
    const declip_plan *plan;
    declip_plan *header_plan;    /* QPSK on every occupied carrier, at the plan's mean power */
    size_t bins, prefix, stride; /* stride = prefix + bins */
    size_t ramp;                 /* the start of each prefix fades in over the symbol before */
    size_t header_symbols;
    size_t symbol_bits, slot_step; /* the interleaver's */
    declip_complex *preamble;      /* bins of equal size on the occupied carriers */
};

/* The unclipped header symbol number `index`. */
void header_symbol(const declip_frame_format *format, declip_complex *bins, const uint8_t *bytes,
                   size_t index);

/* Adds what header symbol `index` says to each bit's evidence. `matched` is received * conj(channel). */
void header_add_evidence(const declip_frame_format *format, float *evidence, const declip_complex *matched,
                         size_t index);

/* Clipped symbols are sent this much larger, so that the wanted part keeps its size at any level. */
float clipping_boost(const declip_plan *plan, double clip_db);

#endif
