/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Streams that no sender would make: valid frames that are cut, overlapped, repeated and spoilt, and headers
 * with a good CRC and any fields at all. */
#pragma once

#include <declip/modem.h>

#include "modem/sender/symbol_writer.h"
#include "support/random.h"

typedef struct stream {
    declip_complex *samples;
    size_t count, capacity;
} stream;

/* Adds `count` zeros, and returns the first. */
declip_complex *stream_extend(stream *self, size_t count);

/* Makes streams for one format. */
typedef struct splicer {
    arena memory;
    const declip_frame_format *format;
    declip_sender *sender;
    symbol_writer writer;
    declip_complex *bins;
    uint8_t *payload;
    stream piece;
} splicer;

splicer *splicer_create(const declip_frame_format *format);
void splicer_destroy(splicer *self);

/* Adds a few pieces to `air`. */
void splice_pieces(splicer *self, stream *air, random_stream *random);

/* Adds a frame as it is sent. False if the sender refuses the header. */
bool append_frame(splicer *self, stream *air, const declip_packet_header *header);

/* Adds a preamble, and `symbols` that all repeat a header, which the sender may well refuse. */
void append_forgery(splicer *self, stream *air, const declip_packet_header *header, size_t symbols);

/* Every payload follows from its counter and its length, so that any which arrives can be checked. */
void make_payload(uint8_t *payload, const declip_packet_header *header);

#define PICK(random, choices) (choices)[random_below(random, COUNT_OF(choices))]

static inline bool one_in(random_stream *random, size_t count)
{
    return random_below(random, count) == 0;
}
