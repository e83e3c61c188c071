/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/modem.h>

#include <declip/mapping.h>

#include "codes/convolutional.h"
#include "modem/turbo/segment_decoder.h"
#include "support/numeric.h"

#include <string.h>

enum { MAX_ITERATIONS = 40, MAX_PLAIN_BITS = 8 * (DECLIP_MAX_PAYLOAD + CRC_BYTES) };

struct declip_frame_decoder {
    arena memory;
    const declip_frame_format *format;
    declip_packet_header header;
    size_t next_symbol;

    /* Version 1. */
    uint8_t *soft_bits, *plain, *survivors;
    float *ratios;

    /* Version 2. */
    segment_decoder segment;
    declip_complex *soft;
    float *variance;
    uint8_t *payload;
    size_t decoded_segments;
};

declip_frame_decoder *declip_frame_decoder_create(const declip_frame_format *format, declip_error *error)
{
    declip_frame_decoder *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    arena *memory = &self->memory;
    self->format = format;
    self->soft_bits = ARENA_ARRAY(memory, uint8_t, CONVOLUTIONAL_CODE_BITS(MAX_PLAIN_BITS));
    self->plain = ARENA_ARRAY(memory, uint8_t, MAX_PLAIN_BITS);
    self->survivors = ARENA_ARRAY(memory, uint8_t, CONVOLUTIONAL_SCRATCH(MAX_PLAIN_BITS));
    self->ratios = ARENA_ARRAY(memory, float, format->symbol_bits);
    segment_decoder_init(&self->segment, memory, format);
    self->soft = ARENA_ARRAY(memory, declip_complex, format->bins);
    self->variance = ARENA_ARRAY(memory, float, format->bins);
    self->payload = ARENA_ARRAY(memory, uint8_t, DECLIP_MAX_PAYLOAD);
    return object_checked(self, error);
}

void declip_frame_decoder_destroy(declip_frame_decoder *self)
{
    object_destroy(self);
}

void declip_frame_decoder_start(declip_frame_decoder *self, const declip_packet_header *header)
{
    self->header = *header;
    self->next_symbol = self->decoded_segments = 0;
    if (has_segments(header))
        codeword_start_frame(&self->segment.word, header);
}

static void add_to_segment(declip_frame_decoder *self, const declip_complex *symbol, const float *variance)
{
    segment_decoder *segment = &self->segment;
    size_t symbols = segment->word.layout.symbols, index = self->next_symbol % symbols;
    if (self->next_symbol / symbols > self->decoded_segments)
        return;
    if (index == 0)
        segment_decoder_start(segment);
    float power = (float)self->format->plan->point_power, scale = 1 / sqrtf(power);
    for (size_t k = 0; k < self->format->bins; k++) {
        self->soft[k] = symbol[k] * scale;
        self->variance[k] = variance[k] < 1e-12f * power ? 1e-12f : variance[k] / power;
    }
    segment_decoder_demap(segment, index, self->soft, self->variance);
    if (index + 1 < symbols)
        return;
    segment_decoder_update(segment);
    bool is_decoded = false;
    for (int i = 0; i < MAX_ITERATIONS && !is_decoded && segment->failed > 0; i++)
        is_decoded = segment_decoder_iterate(segment, self->payload);
    self->decoded_segments += is_decoded;
}

void declip_frame_decoder_add(declip_frame_decoder *self, const declip_complex *symbol, const float *variance)
{
    if (has_segments(&self->header)) {
        add_to_segment(self, symbol, variance);
    } else {
        declip_frame_header first = to_version_1(&self->header);
        declip_frame_read_symbol(self->format, &first, self->soft_bits, self->ratios, symbol, variance,
                                 self->next_symbol);
    }
    self->next_symbol++;
}

static bool finish_version_1(declip_frame_decoder *self, uint8_t *payload)
{
    declip_frame_header header = to_version_1(&self->header);
    size_t count = declip_frame_plain_bits(&header);
    if (header.is_coded)
        convolutional_decode(self->format->plan->kernels->modem, self->plain, self->survivors,
                             self->soft_bits, count);
    else
        for (size_t i = 0; i < count; i++)
            self->plain[i] = self->soft_bits[i] >= SOFT_UNKNOWN;
    return declip_frame_unpack(payload, self->plain, header.length);
}

bool declip_frame_decoder_finish(declip_frame_decoder *self, uint8_t *payload)
{
    if (!has_segments(&self->header))
        return finish_version_1(self, payload);
    memcpy(payload, self->payload, self->header.length);
    return self->decoded_segments == self->segment.word.layout.count;
}
