/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/segments.h"

#include "support/numeric.h"

static code_shape shape_for(const code *chosen, size_t bytes)
{
    return chosen->shape_for(chosen, 8 * (bytes + CRC_BYTES));
}

static size_t symbol_bits(const declip_frame_format *format, const declip_mode *mode)
{
    return format->payload_tones * format->variants[mode->constellation].labels.bits;
}

size_t segment_capacity(const declip_frame_format *format, const declip_mode *mode)
{
    size_t slots = format->segment_symbols * symbol_bits(format, mode), fits = 0, too_many = slots / 8 + 1;
    while (too_many - fits > 1) {
        size_t bytes = (fits + too_many) / 2;
        if (code_sent_bits(shape_for(code_at(mode->code_rate), bytes)) <= slots)
            fits = bytes;
        else
            too_many = bytes;
    }
    return fits;
}

segment_layout segment_layout_of(const declip_frame_format *format, const declip_packet_header *header)
{
    const declip_mode *mode = &header->mode;
    segment_layout layout = {.count = divide_up(header->length, segment_capacity(format, mode)),
                             .code = code_at(mode->code_rate),
                             .labels = &format->variants[mode->constellation].labels};
    layout.bytes = divide_up(header->length, layout.count);
    layout.shape = shape_for(layout.code, layout.bytes);
    layout.symbols = format->audio ? format->segment_symbols
                                   : divide_up(code_sent_bits(layout.shape), symbol_bits(format, mode));
    return layout;
}
