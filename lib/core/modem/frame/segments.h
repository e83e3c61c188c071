/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The payload of version 2 is cut into equal segments. Each is one codeword on symbols of its own, so that a
 * receiver can decode a long frame piece by piece while it follows the channel. */
#pragma once

#include "codes/code.h"
#include "modem/frame/format.h"

typedef struct segment_layout {
    size_t count;
    size_t bytes, symbols; /* in each. The last one's bytes are filled out with zeros */
    const code *code;
    code_shape shape;
    const labelling *labels;
} segment_layout;

/* The most payload bytes that one segment holds. */
size_t segment_capacity(const declip_frame_format *format, const declip_mode *mode);

/* For a header of version 2 that passes declip_packet_check. */
segment_layout segment_layout_of(const declip_frame_format *format, const declip_packet_header *header);

/* No segment has more label bits than this. */
static inline size_t most_segment_bits(const declip_frame_format *format)
{
    return format->segment_symbols * format->payload_tones * most_label_bits(format);
}
