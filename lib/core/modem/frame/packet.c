/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sizes of frames of every version, and what makes one valid. */
#include <declip/error_meter.h>

#include "modem/frame/header.h"
#include "modem/frame/segments.h"
#include "support/error.h"
#include "support/numeric.h"

enum { LEAST_USUAL_BYTES = 256 };

declip_frame_header to_version_1(const declip_packet_header *header)
{
    return (declip_frame_header){.is_coded = header->mode.code_rate != DECLIP_UNCODED,
                                 .is_pattern = header->is_pattern,
                                 .length = header->length,
                                 .counter = header->counter,
                                 .clip_db = header->mode.clip_db};
}

declip_packet_header from_version_1(const declip_frame_header *header)
{
    declip_mode mode = {.frame_version = 1,
                        .code_rate = header->is_coded ? DECLIP_RATE_3_4 : DECLIP_UNCODED,
                        .clip_db = header->clip_db};
    return (declip_packet_header){mode, header->is_pattern, header->length, header->counter};
}

declip_packet_header as_sent(const declip_frame_format *format, declip_packet_header header)
{
    if (header.mode.frame_version > 1)
        header.mode.frame_version = is_scattered(format, &header) ? DECLIP_AUDIO_FRAME_VERSION : 2;
    return header;
}

size_t declip_packet_symbols(const declip_frame_format *format, const declip_packet_header *header)
{
    declip_frame_header first = to_version_1(header);
    if (!has_segments(header))
        return declip_frame_symbols(format, &first);
    segment_layout layout = segment_layout_of(format, header);
    return layout.count * layout.symbols;
}

size_t declip_packet_samples(const declip_frame_format *format, const declip_packet_header *header)
{
    declip_mode mode = as_sent(format, *header).mode;
    return (opening_symbols(format, &mode) + declip_packet_symbols(format, header)) * format->stride +
           format->ramp;
}

size_t declip_packet_usual_length(const declip_frame_format *format, const declip_mode *mode)
{
    size_t length =
        mode->frame_version == 1
            ? declip_frame_capacity(format, USUAL_V1_SYMBOLS, mode->code_rate != DECLIP_UNCODED)
            : smaller(segment_capacity(format, mode), format->audio ? MOST_V3_BYTES : DECLIP_MAX_PAYLOAD);
    return format->audio && mode->frame_version > 1 ? length : larger(length, LEAST_USUAL_BYTES);
}

static bool check_version_1(const declip_mode *mode, declip_error *error)
{
    if (mode->code_rate != DECLIP_UNCODED && mode->code_rate != DECLIP_RATE_3_4)
        return fail(error, "the code rate is %s: frame version 1 has only 3/4, so use version 2",
                    declip_code_rate_name(mode->code_rate));
    if (mode->peak_db)
        return fail(error, "peak_db is %g: frame version 1 has no second stage, so use version 2",
                    mode->peak_db);
    return mode->constellation == DECLIP_PLAN_CONSTELLATION ||
           fail(error, "frame version 1 has only the plan's constellation, so use version 2");
}

static bool check_mode(const declip_frame_format *format, const declip_mode *mode, declip_error *error)
{
    int latest = format->audio ? DECLIP_AUDIO_FRAME_VERSION : DECLIP_LATEST_FRAME_VERSION;
    if (mode->frame_version < 1 || mode->frame_version > latest)
        return fail(error, "frame_version is %d: it must be from 1 to %d", mode->frame_version, latest);
    if (mode->constellation < 0 || mode->constellation >= CONSTELLATIONS)
        return fail(error, "there is no constellation number %d", mode->constellation);
    if (!code_at(mode->code_rate))
        return fail(error, "there is no code rate number %d", (int)mode->code_rate);
    return declip_check_clip_db(mode->clip_db, error) && declip_check_peak_db(mode->peak_db, error) &&
           (mode->frame_version > 1 || check_version_1(mode, error));
}

bool declip_packet_check(const declip_frame_format *format, const declip_packet_header *header,
                         declip_error *error)
{
    const char *unit = header->is_pattern ? "symbols" : "bytes";
    if (!check_mode(format, &header->mode, error))
        return false;
    if (!header->length)
        return fail(error, "a frame of 0 %s is empty", unit);
    if (has_segments(header) && !segment_capacity(format, &header->mode))
        return fail(error,
                    "%zu data carriers of %zu are too few for a codeword: use more, or frame version 1",
                    format->plan->options.data_count, format->bins);
    if (is_scattered(format, header) && header->length > declip_packet_usual_length(format, &header->mode))
        return fail(error, "a frame of %u bytes is too long: in this mode, the profile %s holds %zu",
                    header->length, format->audio->name, declip_packet_usual_length(format, &header->mode));
    size_t samples = declip_packet_samples(format, header);
    return samples <= DECLIP_MAX_FRAME_SAMPLES ||
           fail(error, "a frame of %u %s would take %zu samples: the limit is %u", header->length, unit,
                samples, DECLIP_MAX_FRAME_SAMPLES);
}

uint64_t declip_packet_pattern_index(const declip_packet_header *header)
{
    return (uint64_t)header->counter * header->length % DECLIP_PATTERN_PERIOD;
}

size_t declip_frame_samples(const declip_frame_format *format, const declip_frame_header *header)
{
    declip_packet_header packet = from_version_1(header);
    return declip_packet_samples(format, &packet);
}

bool declip_frame_check(const declip_frame_format *format, const declip_frame_header *header,
                        declip_error *error)
{
    /* The header's writer brings any level into range. */
    declip_packet_header packet = from_version_1(header);
    packet.mode.clip_db = 0;
    return declip_packet_check(format, &packet, error);
}

uint64_t declip_frame_pattern_index(const declip_frame_header *header)
{
    declip_packet_header packet = from_version_1(header);
    return declip_packet_pattern_index(&packet);
}
