/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The format that both ends of the modem hold, and the parts of a frame of version 1, for programs that put
 * them together themselves. <declip/modem.h> sends and receives whole frames of every version.
 *
 * In version 1, bytes become bits, those are encoded at rate 1/2 (K = 7, polynomials 109 and 79, terminated),
 * and the transmitter punctures them. Bits are one to a byte. docs/frames.md gives the format. */
/* Parameters:
 *   bytes                   DECLIP_HEADER_BYTES bytes
 *   payload                 `length` bytes, or the header's length
 *   length                  the payload's size, in bytes
 *   bits                    declip_frame_code_bits() bytes, each 0 or 1
 *   pack.bits, unpack.bits  declip_frame_plain_bits() bytes, each 0 or 1
 *   symbols                 a number of OFDM symbols
 *   is_coded                whether the payload has the convolutional code
 *   index                   a payload symbol's number, from 0
 *   soft_bits               declip_frame_code_bits() bytes, from 0 to 255
 *   scratch                 room for declip_bits_per_point() values for each data carrier
 */
#ifndef DECLIP_FRAME_H
#define DECLIP_FRAME_H

#include <declip/plan.h>

#define DECLIP_FRAME_VERSION 1
#define DECLIP_HEADER_BYTES 12
#define DECLIP_COUNTER_PERIOD (1u << 24)
#define DECLIP_MAX_PAYLOAD 65535
#define DECLIP_MAX_FRAME_SAMPLES (1u << 22)

typedef struct declip_frame_header {
    bool is_coded;
    bool is_pattern;  /* the symbols are the test pattern, with no code, CRC or scrambling */
    uint16_t length;  /* payload bytes, or the pattern's symbols */
    uint32_t counter; /* wraps at DECLIP_COUNTER_PERIOD */
    double clip_db;   /* sent in steps of 0.01 dB */
} declip_frame_header;

DECLIP_API void declip_frame_header_write(uint8_t *bytes, const declip_frame_header *header);

/* False if the bytes fail their CRC, are of another version, or hold a value out of range. */
DECLIP_API bool declip_frame_header_read(declip_frame_header *header, const uint8_t *bytes);

/* The bits of a payload and its CRC. */
DECLIP_API size_t declip_frame_plain_bits(const declip_frame_header *header);
DECLIP_API void declip_frame_pack(uint8_t *bits, const uint8_t *payload, size_t length);

/* False if the CRC fails. */
DECLIP_API bool declip_frame_unpack(uint8_t *payload, const uint8_t *bits, size_t length);

/* The bits that come out of the code before puncturing, or the plain bits if there is no code. */
DECLIP_API size_t declip_frame_code_bits(const declip_frame_header *header);

/* Makes those bits from the header's length of payload. */
DECLIP_API void declip_frame_encode(uint8_t *bits, const declip_frame_header *header, const uint8_t *payload);

/* The pattern's index for a frame's first symbol. */
DECLIP_API uint64_t declip_frame_pattern_index(const declip_frame_header *header);

/* What the two ends must agree on. Immutable, so threads may share one. It must outlive its users. */
typedef struct declip_frame_format declip_frame_format;

DECLIP_API declip_frame_format *declip_frame_format_create(const declip_plan *plan, int cp_len,
                                                           declip_error *error);
DECLIP_API void declip_frame_format_destroy(declip_frame_format *format);

/* The payload symbols of a frame, and all its samples. */
DECLIP_API size_t declip_frame_symbols(const declip_frame_format *format, const declip_frame_header *header);
DECLIP_API size_t declip_frame_samples(const declip_frame_format *format, const declip_frame_header *header);

/* The most payload bytes that fit in `symbols`. */
DECLIP_API size_t declip_frame_capacity(const declip_frame_format *format, size_t symbols, bool is_coded);

/* False, with the reason, if the frame would be empty or too long. */
DECLIP_API bool declip_frame_check(const declip_frame_format *format, const declip_frame_header *header,
                                   declip_error *error);

/* The labels of payload symbol number `index`, from the frame's code bits. */
DECLIP_API void declip_frame_symbol_labels(const declip_frame_format *format,
                                           const declip_frame_header *header, uint16_t *labels,
                                           const uint8_t *bits, size_t index);

/* Reads payload symbol number `index`, with its variances, into its places among the frame's code bits.
 * They are soft, as gr-fec's decoders take them: 0 is surely 0, and 255 surely 1. The first symbol sets the
 * others to 128, which is unknown. `scratch` has room for one symbol's declip_soft_bits. */
DECLIP_API void declip_frame_read_symbol(const declip_frame_format *format, const declip_frame_header *header,
                                         uint8_t *soft_bits, float *scratch, const declip_complex *symbol,
                                         const float *variance, size_t index);

#endif
