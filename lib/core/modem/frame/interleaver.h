/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Where a segment's bits and its pilots go.
 *
 * A segment's label bits are kept as planes: bit b of bin k in symbol s, counted from the highest, is at
 * b * plane + s * format->row + k. */
#pragma once

#include "modem/frame/format.h"

typedef struct interleaver {
    const declip_frame_format *format;
    size_t symbols, slots, plane;
    const labelling *labels;
    uint32_t *places; /* in the planes, for each slot in the order that bits fill them */
    pilot *pilots;    /* format->pilot_count for each symbol */
    uint32_t *tones;
    uint8_t *is_pilot;
} interleaver;

void interleaver_init(interleaver *self, arena *memory, const declip_frame_format *format);

/* Costs nothing if the last segment was like this one. In version 3, the caller fills in the pilots. */
void interleaver_arrange(interleaver *self, size_t symbols, const labelling *labels);

/* The values in the planes of the largest segment. */
static inline size_t most_plane_values(const declip_frame_format *format)
{
    return most_label_bits(format) * format->segment_symbols * format->row;
}
