/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The header on the air: its bits, repeated over every occupied carrier in scrambled QPSK. */
#pragma once

#include "codes/convolutional.h"
#include "modem/frame/format.h"

enum { HEADER_V2_BYTES = 11, HEADER_V3_BYTES = 7, MOST_V3_BYTES = (1 << 14) - 1 };
enum { MAX_HEADER_BITS = CONVOLUTIONAL_CODE_BITS(8 * HEADER_V2_BYTES) };

/* The bits that are repeated: as they are in version 1, and convolutionally coded in the others. */
typedef struct header_word {
    int version;
    uint8_t bits[MAX_HEADER_BITS];
} header_word;

header_word header_encode(const declip_packet_header *header);

/* The unclipped header symbol number `index`. */
void header_symbol(const declip_frame_format *format, declip_complex *bins, const header_word *word,
                   size_t index);

/* Reads a header of `version` from its first `symbols`, format->row apart, each turned by `turn`. They are
 * received * conj(channel) / noise. False if it is not valid. */
bool header_decode(const declip_frame_format *format, declip_packet_header *header, int version,
                   const declip_complex *matched, size_t symbols, declip_complex turn);

/* The same two for version 3, whose header is on `count` single tones of unit power. */
void header_to_tones(declip_complex *tones, const header_word *word, size_t count);
bool header_from_tones(const declip_frame_format *format, declip_packet_header *header,
                       const declip_complex *matched, size_t count);
