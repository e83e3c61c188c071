/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The header: twelve bytes, repeated over every occupied carrier in scrambled QPSK. */
#include "radio/format.h"

#include "support/random.h"

#include <string.h>
#include <zlib.h>

enum { CODED_FLAG = 1, PATTERN_FLAG = 2, CHECKED_BYTES = 8 };

static void write_number(uint8_t *bytes, uint32_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> 8 * (size - 1 - i));
}

static uint32_t read_number(const uint8_t *bytes, size_t size)
{
    uint32_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

void declip_frame_header_write(uint8_t *bytes, const declip_frame_header *header)
{
    long hundredths = lround(100 * clamp(header->clip_db, DECLIP_MIN_CLIP_DB, DECLIP_MAX_CLIP_DB));
    bytes[0] = (uint8_t)(DECLIP_FRAME_VERSION << 4 | header->is_coded * CODED_FLAG |
                         header->is_pattern * PATTERN_FLAG);
    write_number(bytes + 1, header->length, 2);
    write_number(bytes + 3, header->counter, 3);
    write_number(bytes + 6, (uint32_t)hundredths, 2);
    write_number(bytes + CHECKED_BYTES, (uint32_t)crc32(0, bytes, CHECKED_BYTES), 4);
}

bool declip_frame_header_read(declip_frame_header *header, const uint8_t *bytes)
{
    *header = (declip_frame_header){.is_coded = bytes[0] & CODED_FLAG,
                                    .is_pattern = bytes[0] & PATTERN_FLAG,
                                    .length = (uint16_t)read_number(bytes + 1, 2),
                                    .counter = read_number(bytes + 3, 3),
                                    .clip_db = (int16_t)read_number(bytes + 6, 2) / 100.0};
    /* Writing it again checks the version, the spare flags, the level's range and the CRC at once. */
    uint8_t expected[DECLIP_HEADER_BYTES];
    declip_frame_header_write(expected, header);
    return header->length && memcmp(expected, bytes, sizeof expected) == 0;
}

/* Each copy starts a little further on, so that a channel with evenly spaced nulls cannot hide a bit. */
static size_t bit_in_slot(size_t slot)
{
    return (slot + 7 * (slot / HEADER_BITS)) % HEADER_BITS;
}

void header_symbol(const declip_frame_format *format, declip_complex *bins, const uint8_t *bytes,
                   size_t index)
{
    const declip_plan *plan = format->header_plan;
    random_stream scrambler = random_start(RANDOM_HEADER, 0, index);
    place_pilots(plan, bins);
    for (size_t i = 0, slot = 2 * index * plan->options.data_count; i < plan->options.data_count; i++) {
        unsigned label = 0;
        for (size_t end = slot + 2; slot < end; slot++)
            label = label << 1 | (bytes[bit_in_slot(slot) / 8] >> (7 - bit_in_slot(slot) % 8) & 1);
        bins[plan_data_bin(plan, i)] = plan->options.points[label ^ random_below(&scrambler, 4)];
    }
}

void header_add_evidence(const declip_frame_format *format, float *evidence, const declip_complex *matched,
                         size_t index)
{
    const declip_plan *plan = format->header_plan;
    random_stream scrambler = random_start(RANDOM_HEADER, 0, index);
    for (size_t i = 0, slot = 2 * index * plan->options.data_count; i < plan->options.data_count;
         i++, slot += 2) {
        declip_complex value = matched[plan_data_bin(plan, i)];
        unsigned flips = random_below(&scrambler, 4);
        evidence[bit_in_slot(slot)] += crealf(value) * (1 - (float)(flips & 2));
        evidence[bit_in_slot(slot + 1)] += cimagf(value) * (1 - 2 * (float)(flips & 1));
    }
}
