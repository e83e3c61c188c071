/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The payload's bits in version 1: CRC, puncturing, interleaving and scrambling. */
#include "modem/frame/format.h"

#include <declip/mapping.h>

#include "codes/convolutional.h"
#include "support/bits.h"
#include "support/random.h"

#include <string.h>
#include <zlib.h>

/* The decoder's byte for each unit of log-likelihood. It resolves only about 16 levels a side. */
static const float SOFT_SCALE = 12;

size_t declip_frame_plain_bits(const declip_frame_header *header)
{
    return 8 * ((size_t)header->length + CRC_BYTES);
}

size_t declip_frame_code_bits(const declip_frame_header *header)
{
    size_t plain = declip_frame_plain_bits(header);
    return header->is_coded ? CONVOLUTIONAL_CODE_BITS(plain) : plain;
}

/* Rate 3/4 keeps bits 0, 1, 2 and 5 of every six. */
static size_t sent_bits(const declip_frame_header *header)
{
    size_t code = declip_frame_code_bits(header);
    return header->is_coded ? code / 6 * 4 + smaller(code % 6, 3) : code;
}

static size_t code_bit_of(const declip_frame_header *header, size_t sent)
{
    return header->is_coded ? sent / 4 * 6 + sent % 4 + 2 * (sent % 4 == 3) : sent;
}

size_t declip_frame_symbols(const declip_frame_format *format, const declip_frame_header *header)
{
    return header->is_pattern ? header->length : divide_up(sent_bits(header), format->symbol_bits);
}

size_t declip_frame_capacity(const declip_frame_format *format, size_t symbols, bool is_coded)
{
    size_t bits = smaller(symbols, DECLIP_MAX_FRAME_SAMPLES) * format->symbol_bits;
    size_t plain = is_coded ? bits * 3 / 4 : bits,
           overhead = 8 * CRC_BYTES + (is_coded ? CONVOLUTIONAL_TAIL : 0);
    return plain > overhead ? smaller((plain - overhead) / 8, DECLIP_MAX_PAYLOAD) : 0;
}

void declip_frame_pack(uint8_t *bits, const uint8_t *payload, size_t length)
{
    uint8_t check[CRC_BYTES];
    write_check(check, (uint32_t)crc32(0, payload, (uInt)length));
    spread_bytes(bits, payload, length);
    spread_bytes(bits + 8 * length, check, CRC_BYTES);
}

bool declip_frame_unpack(uint8_t *payload, const uint8_t *bits, size_t length)
{
    uint8_t check[CRC_BYTES];
    gather_bytes(payload, bits, length, 0);
    gather_bytes(check, bits + 8 * length, CRC_BYTES, 0);
    return read_check(check) == crc32(0, payload, (uInt)length);
}

void declip_frame_encode(uint8_t *bits, const declip_frame_header *header, const uint8_t *payload)
{
    /* The plain bits wait at the end, where the encoder writes only after it has read them. */
    size_t plain = declip_frame_plain_bits(header);
    uint8_t *message = bits + declip_frame_code_bits(header) - plain;
    declip_frame_pack(message, payload, header->length);
    if (header->is_coded)
        convolutional_encode(bits, message, plain);
}

/* Walks one symbol's slots. Sent bits go to the symbols in turn, and neighbours lie far apart in the band. */
typedef struct slot_walk {
    size_t sent, sent_step;
    size_t slot, slot_step, slots;
    random_stream scrambler;
    uint64_t flips;
} slot_walk;

static slot_walk start_walk(const declip_frame_format *format, const declip_frame_header *header,
                            size_t index)
{
    size_t symbols = declip_frame_symbols(format, header), slots = format->symbol_bits;
    return (slot_walk){.sent = index,
                       .sent_step = symbols,
                       .slot = (uint64_t)index * format->slot_step % slots,
                       .slot_step = (uint64_t)coprime_from(symbols, slots) * format->slot_step % slots,
                       .slots = slots,
                       .scrambler =
                           random_start(RANDOM_SCRAMBLER, header->counter % DECLIP_COUNTER_PERIOD, index)};
}

/* Whether the scrambler flips the bit at this step. */
static unsigned flip_at(slot_walk *walk, size_t step)
{
    walk->flips = step % 64 ? walk->flips >> 1 : random_bits(&walk->scrambler);
    return walk->flips & 1;
}

static void advance(slot_walk *walk)
{
    walk->sent += walk->sent_step;
    walk->slot += walk->slot_step;
    walk->slot -= walk->slot >= walk->slots ? walk->slots : 0;
}

void declip_frame_symbol_labels(const declip_frame_format *format, const declip_frame_header *header,
                                uint16_t *labels, const uint8_t *bits, size_t index)
{
    unsigned width = declip_bits_per_point(format->plan);
    size_t count = sent_bits(header);
    slot_walk walk = start_walk(format, header, index);
    memset(labels, 0, format->plan->options.data_count * sizeof *labels);
    for (size_t step = 0; step < walk.slots; step++, advance(&walk)) {
        unsigned bit =
            flip_at(&walk, step) ^ (walk.sent < count ? bits[code_bit_of(header, walk.sent)] & 1 : 0);
        labels[(unsigned)walk.slot / width] |= (uint16_t)(bit << (width - 1 - (unsigned)walk.slot % width));
    }
}

void declip_frame_read_symbol(const declip_frame_format *format, const declip_frame_header *header,
                              uint8_t *soft_bits, float *scratch, const declip_complex *symbol,
                              const float *variance, size_t index)
{
    const declip_frame_header frame = *header;
    size_t count = sent_bits(header);
    slot_walk walk = start_walk(format, header, index);
    if (index == 0)
        memset(soft_bits, SOFT_UNKNOWN, declip_frame_code_bits(header));
    declip_soft_bits(format->plan, scratch, symbol, variance);
    for (size_t slot = 0; slot < walk.slots; slot++) {
        float level = SOFT_UNKNOWN + SOFT_SCALE * scratch[slot];
        level = level > 0 ? level : 0;
        scratch[slot] = level < 255 ? level : 255;
    }
    for (size_t step = 0; step < walk.slots && walk.sent < count; step++, advance(&walk))
        soft_bits[code_bit_of(&frame, walk.sent)] =
            (uint8_t)((int)scratch[walk.slot] ^ -(int)flip_at(&walk, step));
}
