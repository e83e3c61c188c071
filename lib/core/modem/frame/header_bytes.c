/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The header's fields, as bytes. */
#include "modem/frame/header.h"

#include "support/numeric.h"

#include <string.h>
#include <zlib.h>

enum { CODED_FLAG = 1, PATTERN_FLAG = 2, CHECKED_BYTES = 8 };

/* Version 2 gives levels in steps, and the clip level from its least. */
enum { CHECKED_V2_BYTES = 9, STEPS_A_DB = 20, CLIP_BITS = 12, PEAK_BITS = 9 };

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

static void write_version_2(uint8_t *bytes, const declip_packet_header *header)
{
    const declip_mode *mode = &header->mode;
    double clip_db = clamp(mode->clip_db, DECLIP_MIN_CLIP_DB, DECLIP_MAX_CLIP_DB);
    uint32_t clip = (uint32_t)lround(STEPS_A_DB * (clip_db - DECLIP_MIN_CLIP_DB));
    uint32_t peak = (uint32_t)lround(
        clamp(STEPS_A_DB * mode->peak_db, STEPS_A_DB * DECLIP_MIN_PEAK_DB, (1 << PEAK_BITS) - 1));
    bytes[0] = (uint8_t)(2 << 5 | (mode->constellation & 15) << 1 | header->is_pattern);
    write_number(bytes + 1, ((uint32_t)mode->code_rate << PEAK_BITS | peak) << CLIP_BITS | clip, 3);
    write_number(bytes + 4, header->length, 2);
    write_number(bytes + 6, header->counter, 3);
    write_number(bytes + CHECKED_V2_BYTES, (uint32_t)crc32(0, bytes, CHECKED_V2_BYTES), 2);
}

static bool read_version_2(declip_packet_header *header, const uint8_t *bytes)
{
    uint32_t packed = read_number(bytes + 1, 3), rate = packed >> (PEAK_BITS + CLIP_BITS);
    double clip = packed % (1 << CLIP_BITS), peak = (packed >> CLIP_BITS) % (1 << PEAK_BITS);
    declip_mode mode = {.frame_version = 2,
                        .constellation = bytes[0] >> 1 & 15,
                        .code_rate = (declip_code_rate)rate,
                        .clip_db = (clip + STEPS_A_DB * DECLIP_MIN_CLIP_DB) / STEPS_A_DB,
                        .peak_db = peak / STEPS_A_DB};
    *header = (declip_packet_header){mode, bytes[0] & 1, (uint16_t)read_number(bytes + 4, 2),
                                     read_number(bytes + 6, 3)};
    uint8_t expected[HEADER_V2_BYTES];
    write_version_2(expected, header);
    return header->length && mode.constellation < CONSTELLATIONS && declip_code_rate_name(rate) &&
           memcmp(expected, bytes, sizeof expected) == 0;
}

/* Version 3 pays for each bit in payload, so its fields are narrow. The highest clip level stands for none.
 */
enum { CONSTELLATION, RATE, PEAK, CLIP, LENGTH, COUNTER, CHECK, V3_FIELDS };
static const unsigned V3_BITS[V3_FIELDS] = {4, 3, 7, 6, 14, 8, 14};
static const double V3_PEAK_STEP = 0.1, V3_CLIP_STEP = 0.25, V3_LEAST_CLIP_DB = -6;

static uint32_t most_in(size_t field)
{
    return (1u << V3_BITS[field]) - 1;
}

static void pack_version_3(uint8_t *bytes, const uint32_t *fields)
{
    uint64_t word = 0;
    for (size_t field = 0; field < V3_FIELDS; field++)
        word = word << V3_BITS[field] | (fields[field] & most_in(field));
    for (size_t i = HEADER_V3_BYTES; i--; word >>= 8)
        bytes[i] = (uint8_t)word;
}

static void write_version_3(uint8_t *bytes, const declip_packet_header *header)
{
    const declip_mode *mode = &header->mode;
    double peak = clamp((mode->peak_db - DECLIP_MIN_PEAK_DB) / V3_PEAK_STEP, 0, most_in(PEAK));
    double clip = clamp((mode->clip_db - V3_LEAST_CLIP_DB) / V3_CLIP_STEP, 0, most_in(CLIP));
    uint32_t fields[V3_FIELDS] = {(uint32_t)mode->constellation, mode->code_rate, (uint32_t)lround(peak),
                                  (uint32_t)lround(clip),        header->length,  header->counter};
    pack_version_3(bytes, fields);
    fields[CHECK] = (uint32_t)crc32(0, bytes, HEADER_V3_BYTES);
    pack_version_3(bytes, fields);
}

static bool read_version_3(declip_packet_header *header, const uint8_t *bytes)
{
    uint64_t word = (uint64_t)read_number(bytes, 3) << 32 | read_number(bytes + 3, 4);
    uint32_t fields[V3_FIELDS];
    for (size_t field = V3_FIELDS; field--; word >>= V3_BITS[field])
        fields[field] = word & most_in(field);
    declip_mode mode = {.frame_version = DECLIP_AUDIO_FRAME_VERSION,
                        .constellation = (int)fields[CONSTELLATION],
                        .code_rate = (declip_code_rate)fields[RATE],
                        .clip_db = fields[CLIP] == most_in(CLIP)
                                       ? DECLIP_MAX_CLIP_DB
                                       : V3_LEAST_CLIP_DB + V3_CLIP_STEP * fields[CLIP],
                        .peak_db = (fields[PEAK] + DECLIP_MIN_PEAK_DB / V3_PEAK_STEP) / (1 / V3_PEAK_STEP)};
    *header = (declip_packet_header){mode, false, (uint16_t)fields[LENGTH], fields[COUNTER]};
    uint8_t expected[HEADER_V3_BYTES];
    write_version_3(expected, header);
    return header->length && mode.constellation < CONSTELLATIONS &&
           memcmp(expected, bytes, sizeof expected) == 0;
}

size_t declip_packet_header_write(uint8_t *bytes, const declip_packet_header *header)
{
    if (header->mode.frame_version == 1) {
        declip_frame_header first = to_version_1(header);
        declip_frame_header_write(bytes, &first);
        return DECLIP_HEADER_BYTES;
    }
    if (header->mode.frame_version == DECLIP_AUDIO_FRAME_VERSION) {
        write_version_3(bytes, header);
        return HEADER_V3_BYTES;
    }
    write_version_2(bytes, header);
    return HEADER_V2_BYTES;
}

bool declip_packet_header_read(declip_packet_header *header, const uint8_t *bytes, size_t size)
{
    declip_frame_header first;
    if (size == HEADER_V2_BYTES)
        return read_version_2(header, bytes);
    if (size == HEADER_V3_BYTES)
        return read_version_3(header, bytes);
    if (size != DECLIP_HEADER_BYTES || !declip_frame_header_read(&first, bytes))
        return false;
    *header = from_version_1(&first);
    return true;
}
