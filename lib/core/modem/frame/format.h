/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the sender and the receiver both derive from a plan and a prefix. docs/frames.md specifies it. */
#pragma once

#include <declip/audio.h>
#include <declip/packet.h>

#include "kernels/modem_kernels.h"
#include "plan/plan_internal.h"

enum { PREAMBLE_SYMBOLS = 2, CONSTELLATIONS = 9, CRC_BYTES = 4, USUAL_V1_SYMBOLS = 24 };

/* Over the payload's mean power. Its peaks are lower than the payload's, so it can afford more. */
#define PREAMBLE_POWER 1.25

/* The format's plan with one of the constellations that a header can name, and with room for a second stage.
 */
typedef struct plan_variant {
    declip_plan *plan;
    labelling labels;
} plan_variant;

/* A data carrier whose value is known in this symbol. */
typedef struct pilot {
    uint32_t bin, label;  /* version 3 has no label */
    declip_complex value; /* in a constellation of unit power */
} pilot;

struct declip_frame_format {
    arena memory;
    const declip_plan *plan;
    declip_plan *header_plan;    /* QPSK on every occupied carrier, at the plan's mean power */
    size_t bins, prefix, stride; /* stride = prefix + bins */
    size_t ramp;                 /* the start of each prefix fades in over the symbol before */
    size_t header_symbols;       /* of one copy */
    declip_complex *preamble;    /* bins of equal size on the occupied carriers */
    float preamble_peak;         /* its true peak, as an amplitude */

    /* Version 1's interleaver. */
    size_t symbol_bits, slot_step;

    /* Version 2. */
    plan_variant variants[CONSTELLATIONS];
    uint32_t *data_bins;               /* ascending */
    size_t pilot_count, payload_tones; /* the data carriers' two shares, in each symbol */
    size_t segment_symbols;            /* the most that one codeword takes */
    size_t row;                        /* the bins, rounded up so that each symbol of an array is aligned */

    /* Version 3. */
    const declip_audio_profile *audio; /* NULL if the format has no such frames */
    const pilot *known_tones;          /* pilot_count for each symbol */
    size_t header_tones;               /* among them, in the whole frame */
};

/* Fills in the preamble and its peak. The header's plan must be there. */
bool make_preamble(declip_frame_format *format, declip_error *error);

/* The label bits of the largest constellation that a frame can have. */
static inline unsigned most_label_bits(const declip_frame_format *format)
{
    unsigned own = format->variants[DECLIP_PLAN_CONSTELLATION].labels.bits;
    return own > CONSTELLATIONS - 1 ? own : CONSTELLATIONS - 1;
}

/* A payload's CRC-32 is sent lowest byte first. */
static inline void write_check(uint8_t *bytes, uint32_t check)
{
    for (size_t i = 0; i < CRC_BYTES; i++)
        bytes[i] = (uint8_t)(check >> 8 * i);
}

static inline uint32_t read_check(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* Whether the payload is made of LDPC codewords. */
static inline bool has_segments(const declip_packet_header *header)
{
    return header->mode.frame_version > 1 && !header->is_pattern;
}

/* Whether the frame goes on the air as version 3, with its pilots and its header among its payload. */
static inline bool is_scattered(const declip_frame_format *format, const declip_packet_header *header)
{
    return format->audio && has_segments(header);
}

static inline bool is_low_rate(declip_code_rate rate)
{
    return rate >= DECLIP_RATE_1_4;
}

/* The symbols of a frame's header. It is sent twice in the modes that work nearest the noise. */
static inline size_t header_symbols_in(const declip_frame_format *format, const declip_mode *mode)
{
    if (mode->frame_version == DECLIP_AUDIO_FRAME_VERSION)
        return 0;
    bool is_faint = format->variants[mode->constellation].labels.bits == 1 || is_low_rate(mode->code_rate);
    return format->header_symbols * (mode->frame_version > 1 && is_faint ? 2 : 1);
}

/* The symbols before the payload. */
static inline size_t opening_symbols(const declip_frame_format *format, const declip_mode *mode)
{
    return mode->frame_version == DECLIP_AUDIO_FRAME_VERSION
               ? 0
               : PREAMBLE_SYMBOLS + header_symbols_in(format, mode);
}

/* The header with the version that goes on the air, for either of versions 2 and 3. */
declip_packet_header as_sent(const declip_frame_format *format, declip_packet_header header);

/* Between the released header of version 1 and the one that serves every version. */
declip_frame_header to_version_1(const declip_packet_header *header);
declip_packet_header from_version_1(const declip_frame_header *header);
