/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One segment of version 2 between its bytes and its label bits: CRC, whitening, code and interleaving. */
#pragma once

#include "modem/frame/interleaver.h"
#include "modem/frame/segments.h"

/* A frame's segments are taken in turn. */
typedef struct codeword {
    const declip_frame_format *format;
    segment_layout layout;
    interleaver order;
    size_t length, next; /* the frame's bytes, and its next segment */
    uint32_t counter;
    uint32_t check;    /* the CRC-32 of the header and of the segments before */
    uint8_t *whitener; /* for the message, then the padding, then the slots that repeat the codeword */
    uint8_t *message;
    uint8_t *word, *label_bits;
} codeword;

void codeword_init(codeword *self, arena *memory, const declip_frame_format *format);
void codeword_start_frame(codeword *self, const declip_packet_header *header);

/* Draws the next segment's whitener. */
void codeword_start_segment(codeword *self);

/* That segment's label bits, from the whole frame's payload. */
void codeword_encode(codeword *self, const uint8_t *payload);

/* Those of a segment that codeword_accept has just taken. */
void codeword_encode_again(codeword *self);

/* Sets the data carriers of a symbol of the encoded segment to `points`. */
void codeword_map(const codeword *self, declip_complex *bins, const declip_complex *points, size_t symbol);

/* If the whitened bytes in `message` pass the CRC, they go to their place in the frame's payload. */
bool codeword_accept(codeword *self, uint8_t *payload);

static inline unsigned codeword_whitener_bit(const codeword *self, size_t index)
{
    return self->whitener[index / 8] >> (7 - index % 8) & 1;
}

/* The slots past the codeword's end repeat it, each flipped if this says so. */
static inline unsigned codeword_repeat_flip(const codeword *self, size_t slot)
{
    code_shape shape = self->layout.shape;
    return codeword_whitener_bit(self, slot + shape.padding_bits - shape.parity_bits);
}
