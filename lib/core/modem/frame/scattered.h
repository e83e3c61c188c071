/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Frames of version 3, for the audio profiles. A fade there outlasts a preamble, so there is none: the pilots
 * and the header are scattered over a fixed number of symbols, and the rest is one segment of version 2.
 *
 * Each symbol has format->pilot_count known tones. The first are a comb of pilots, which moves up by the same
 * few carriers in each symbol. The others hold the header, and serve as pilots once that has been read. */
#pragma once

#include "modem/frame/format.h"

enum { MOST_SCATTERED_SYMBOLS = 100, MOST_HEADER_TONES = 512 };

/* Fills in format->known_tones, with the value 0 for the header's. Check the arena afterwards. */
void scatter_known_tones(declip_frame_format *format);

static inline bool is_header_tone(pilot tone)
{
    return tone.value == 0;
}

/* format->known_tones with this header's values. */
void fill_known_tones(const declip_frame_format *format, pilot *tones, const declip_packet_header *header);

/* The delays, in samples from the window's start, at which a receiver looks for echoes. */
static inline size_t delays_before(const declip_frame_format *format)
{
    return format->ramp + 3;
}

static inline size_t delays_after(const declip_frame_format *format)
{
    return 2 * format->prefix;
}
