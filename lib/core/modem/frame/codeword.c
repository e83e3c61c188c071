/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/codeword.h"

#include "modem/frame/scattered.h"
#include "support/bits.h"
#include "support/random.h"

#include <string.h>
#include <zlib.h>

void codeword_init(codeword *self, arena *memory, const declip_frame_format *format)
{
    size_t bits = code_most_word_bits(most_segment_bits(format));
    *self = (codeword){.format = format,
                       .whitener = ARENA_ARRAY(memory, uint8_t, bits / 8),
                       .message = ARENA_ARRAY(memory, uint8_t, bits / 8),
                       .word = ARENA_ARRAY(memory, uint8_t, bits),
                       .label_bits = ARENA_ARRAY(memory, uint8_t, most_plane_values(format))};
    interleaver_init(&self->order, memory, format);
}

void codeword_start_frame(codeword *self, const declip_packet_header *header)
{
    uint8_t bytes[DECLIP_HEADER_BYTES];
    size_t size = declip_packet_header_write(bytes, header);
    self->layout = segment_layout_of(self->format, header);
    self->length = header->length;
    self->counter = header->counter % DECLIP_COUNTER_PERIOD;
    self->check = (uint32_t)crc32(0, bytes, (uInt)size);
    self->next = 0;
    interleaver_arrange(&self->order, self->layout.symbols, self->layout.labels);
    if (self->format->audio)
        fill_known_tones(self->format, self->order.pilots, header);
}

void codeword_start_segment(codeword *self)
{
    code_shape shape = self->layout.shape;
    random_stream random = random_start(RANDOM_WHITENER, self->counter, self->next++);
    for (size_t i = 0; 8 * i < self->order.slots + shape.padding_bits - shape.parity_bits; i += 8) {
        uint64_t bits = __builtin_bswap64(as_little_endian(random_bits(&random)));
        memcpy(self->whitener + i, &bits, sizeof bits);
    }
}

static void whiten(codeword *self)
{
    uint8_t *restrict message = self->message;
    const uint8_t *restrict whitener = self->whitener;
    for (size_t i = 0, count = self->layout.bytes + CRC_BYTES; i < count; i++)
        message[i] ^= whitener[i];
}

/* The bytes of the payload that this segment holds, from `*first` on. */
static size_t payload_part(const codeword *self, size_t *first)
{
    *first = smaller((self->next - 1) * self->layout.bytes, self->length);
    return smaller(self->layout.bytes, self->length - *first);
}

static uint32_t running_check(const codeword *self)
{
    return (uint32_t)crc32(self->check, self->message, (uInt)self->layout.bytes);
}

void codeword_encode_again(codeword *self)
{
    const code_shape shape = self->layout.shape;
    const uint32_t *places = self->order.places;
    uint8_t *word = self->word, *label_bits = self->label_bits;
    whiten(self);
    spread_bytes(word, self->message, shape.message_bits / 8);
    spread_bytes(word + shape.message_bits, self->whitener + shape.message_bits / 8, shape.padding_bits / 8);
    self->layout.code->encode(self->layout.code, word, shape);

    size_t sent = code_sent_bits(shape);
    memmove(word + shape.message_bits, word + shape.message_bits + shape.padding_bits, shape.parity_bits);
    for (size_t slot = 0; slot < sent; slot++)
        label_bits[places[slot]] = word[slot];
    for (size_t slot = sent, bit = 0; slot < self->order.slots; slot++, bit = bit + 1 < sent ? bit + 1 : 0)
        label_bits[places[slot]] = (uint8_t)(word[bit] ^ codeword_repeat_flip(self, slot));
}

void codeword_encode(codeword *self, const uint8_t *payload)
{
    size_t first, count = payload_part(self, &first), bytes = self->layout.bytes;
    memcpy(self->message, payload + first, count);
    memset(self->message + count, 0, bytes - count);
    self->check = running_check(self);
    write_check(self->message + bytes, self->check);
    codeword_encode_again(self);
}

void codeword_map(const codeword *self, declip_complex *bins, const declip_complex *points, size_t symbol)
{
    enum { RUN = 64 };
    const declip_frame_format *format = self->format;
    const uint32_t *data_bin = format->data_bins, *end = data_bin + format->plan->options.data_count;
    while (data_bin < end) {
        const uint32_t first = *data_bin;
        const uint8_t *plane = self->label_bits + symbol * format->row + first;
        uint16_t labels[RUN] = {0};
        for (unsigned bit = 0; bit < self->layout.labels->bits; bit++, plane += self->order.plane)
            for (size_t i = 0; i < RUN; i++)
                labels[i] = (uint16_t)(2 * labels[i] + plane[i]);
        for (; data_bin < end && *data_bin < first + RUN; data_bin++)
            bins[*data_bin] = points[labels[*data_bin - first]];
    }
    const pilot *pilots = self->order.pilots + symbol * format->pilot_count;
    float size = (float)sqrt(format->plan->point_power);
    for (size_t i = 0; i < format->pilot_count; i++)
        bins[pilots[i].bin] = format->audio ? size * pilots[i].value : points[pilots[i].label];
}

bool codeword_accept(codeword *self, uint8_t *payload)
{
    whiten(self);
    uint32_t check = running_check(self);
    if (read_check(self->message + self->layout.bytes) != check)
        return false;
    size_t first, count = payload_part(self, &first);
    memcpy(payload + first, self->message, count);
    self->check = check;
    return true;
}
