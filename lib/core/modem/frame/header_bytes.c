/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The header's fields, as bytes. */
#include "modem/frame/header.h"

#include "support/numeric.h"

#include <string.h>
#include <zlib.h>

enum { VERSION, CONSTELLATION, PATTERN, RATE, PEAK, CLIP, LENGTH, COUNTER, V1_CLIP, CHECK, FIELDS };

/* The fields go in turn, highest bit first. The check is the low bits of the CRC-32 of the first `checked`
 * bytes, taken while it is 0 itself. */
typedef struct header_layout {
    size_t bytes, checked;
    unsigned bits[FIELDS];
} header_layout;

static const header_layout layouts[DECLIP_AUDIO_FRAME_VERSION] = {
    {DECLIP_HEADER_BYTES, 8, {4, 2, 1, 1, 0, 0, 16, 24, 16, 32}},
    {HEADER_V2_BYTES, 9, {3, 4, 1, 3, 9, 12, 16, 24, 0, 16}},
    {HEADER_V3_BYTES, 7, {0, 4, 0, 3, 7, 6, 14, 8, 0, 14}},
};

/* Levels go in steps. Version 3 pays for each bit in payload, so its steps are coarse, and its highest clip
 * level stands for none. */
enum { V1_STEPS_A_DB = 100, V2_STEPS_A_DB = 20, V2_MOST_PEAK = 511, V3_MOST_PEAK = 127, V3_UNCLIPPED = 63 };
static const double V3_PEAK_STEP = 0.1, V3_CLIP_STEP = 0.25, V3_LEAST_CLIP_DB = -6;

static uint32_t steps_within(double steps, double least, double most)
{
    return (uint32_t)lround(clamp(steps, least, most));
}

static void write_mode(uint32_t *fields, const declip_mode *mode, int version)
{
    double clip_db = clamp(mode->clip_db, DECLIP_MIN_CLIP_DB, DECLIP_MAX_CLIP_DB);
    fields[CONSTELLATION] = version == 1 ? 0 : (uint32_t)mode->constellation;
    fields[RATE] = version == 1 ? mode->code_rate != DECLIP_UNCODED : mode->code_rate;
    if (version == 1) {
        fields[V1_CLIP] = (uint32_t)lround(V1_STEPS_A_DB * clip_db);
    } else if (version == 2) {
        fields[CLIP] = (uint32_t)lround(V2_STEPS_A_DB * (clip_db - DECLIP_MIN_CLIP_DB));
        fields[PEAK] =
            steps_within(V2_STEPS_A_DB * mode->peak_db, V2_STEPS_A_DB * DECLIP_MIN_PEAK_DB, V2_MOST_PEAK);
    } else {
        fields[CLIP] = steps_within((clip_db - V3_LEAST_CLIP_DB) / V3_CLIP_STEP, 0, V3_UNCLIPPED);
        fields[PEAK] = steps_within((mode->peak_db - DECLIP_MIN_PEAK_DB) / V3_PEAK_STEP, 0, V3_MOST_PEAK);
    }
}

static declip_mode read_mode(const uint32_t *fields, int version)
{
    double clip = fields[CLIP], peak = fields[PEAK];
    declip_mode mode = {version, (int)fields[CONSTELLATION], (declip_code_rate)fields[RATE], 0, 0};
    if (version == 1) {
        mode.code_rate = fields[RATE] ? DECLIP_RATE_3_4 : DECLIP_UNCODED;
        mode.clip_db = (int16_t)fields[V1_CLIP] / (double)V1_STEPS_A_DB;
    } else if (version == 2) {
        mode.clip_db = (clip + V2_STEPS_A_DB * DECLIP_MIN_CLIP_DB) / V2_STEPS_A_DB;
        mode.peak_db = peak / V2_STEPS_A_DB;
    } else {
        mode.clip_db = clip == V3_UNCLIPPED ? DECLIP_MAX_CLIP_DB : V3_LEAST_CLIP_DB + V3_CLIP_STEP * clip;
        mode.peak_db = (peak + DECLIP_MIN_PEAK_DB / V3_PEAK_STEP) / (1 / V3_PEAK_STEP);
    }
    return mode;
}

static void pack_fields(uint8_t *bytes, const header_layout *layout, const uint32_t *fields)
{
    memset(bytes, 0, layout->bytes);
    for (size_t field = 0, at = 0; field < FIELDS; field++)
        for (unsigned bit = layout->bits[field]; bit--; at++)
            bytes[at / 8] = (uint8_t)(bytes[at / 8] << 1 | (fields[field] >> bit & 1));
}

size_t declip_packet_header_write(uint8_t *bytes, const declip_packet_header *header)
{
    int version = header->mode.frame_version;
    version = version == 1 || version == DECLIP_AUDIO_FRAME_VERSION ? version : 2;
    const header_layout *layout = &layouts[version - 1];
    uint32_t fields[FIELDS] = {[VERSION] = (uint32_t)version,
                               [PATTERN] = header->is_pattern,
                               [LENGTH] = header->length,
                               [COUNTER] = header->counter};
    write_mode(fields, &header->mode, version);
    pack_fields(bytes, layout, fields);
    fields[CHECK] = (uint32_t)crc32(0, bytes, (uInt)layout->checked);
    pack_fields(bytes, layout, fields);
    return layout->bytes;
}

bool declip_packet_header_read(declip_packet_header *header, const uint8_t *bytes, size_t size)
{
    int version = DECLIP_AUDIO_FRAME_VERSION;
    while (version && layouts[version - 1].bytes != size)
        version--;
    if (!version)
        return false;
    uint8_t expected[DECLIP_HEADER_BYTES];
    uint32_t fields[FIELDS] = {0};
    for (size_t field = 0, at = 0; field < FIELDS; field++)
        for (unsigned bit = layouts[version - 1].bits[field]; bit--; at++)
            fields[field] |= (bytes[at / 8] >> (7 - at % 8) & 1u) << bit;
    *header = (declip_packet_header){read_mode(fields, version), fields[PATTERN], (uint16_t)fields[LENGTH],
                                     fields[COUNTER]};

    /* Writing it again checks the version, the spare bits, the levels' ranges and the CRC at once. */
    declip_packet_header_write(expected, header);
    return header->length && fields[CONSTELLATION] < CONSTELLATIONS && memcmp(expected, bytes, size) == 0;
}

void declip_frame_header_write(uint8_t *bytes, const declip_frame_header *header)
{
    declip_packet_header packet = from_version_1(header);
    declip_packet_header_write(bytes, &packet);
}

bool declip_frame_header_read(declip_frame_header *header, const uint8_t *bytes)
{
    declip_packet_header packet;
    bool is_valid = declip_packet_header_read(&packet, bytes, DECLIP_HEADER_BYTES);
    *header = to_version_1(&packet);
    return is_valid;
}
