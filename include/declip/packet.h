/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a frame of either version says of itself. docs/frames.md gives the formats. */
/* Parameters:
 *   constellation    text, such as "16qam"
 *   code_rate        a declip_code_rate
 *   tuned.code_rate  text, such as "3/4"
 *   bytes            `size` bytes, or room for DECLIP_HEADER_BYTES
 *   size             a number of bytes
 *   frame_version    from 1 to DECLIP_LATEST_FRAME_VERSION
 */
#ifndef DECLIP_PACKET_H
#define DECLIP_PACKET_H

#include <declip/code.h>
#include <declip/frame.h>

#define DECLIP_LATEST_FRAME_VERSION 2

/* On an audio profile's carriers, a payload of version 2 is sent as this one. Its frames have a fixed length,
 * hold at most declip_packet_usual_length() bytes, and have a counter that wraps sooner. */
#define DECLIP_AUDIO_FRAME_VERSION 3
#define DECLIP_AUDIO_COUNTER_PERIOD 256

/* The constellation of the plan that both ends hold, whatever that is. */
#define DECLIP_PLAN_CONSTELLATION 0

/* How a frame is sent. In version 2 the header tells the receiver all of it. Version 1 has only the plan's
 * constellation, rate 3/4 or no code, and no second stage. */
typedef struct declip_mode {
    int frame_version;
    int constellation; /* the bits in a point of a built-in one, from 1 to 8, or DECLIP_PLAN_CONSTELLATION */
    declip_code_rate code_rate;
    double clip_db, peak_db; /* as in a plan. Version 2 sends them in steps of 0.05 dB */
} declip_mode;

/* Version 2 with a built-in constellation and a code, such as "16qam" and "3/4", at the levels that reach
 * furthest on a plan with 2x oversampling. */
DECLIP_API bool declip_mode_tuned(declip_mode *mode, const char *constellation, const char *code_rate,
                                  declip_error *error);

/* Changes the clip level. If the mode has a second stage, its level moves to one that suits the new. */
DECLIP_API void declip_mode_set_clip_db(declip_mode *mode, double clip_db);

typedef struct declip_packet_header {
    declip_mode mode;
    bool is_pattern;  /* the symbols are the test pattern, with no code, CRC or scrambling */
    uint16_t length;  /* payload bytes, or the pattern's symbols */
    uint32_t counter; /* wraps at DECLIP_COUNTER_PERIOD */
} declip_packet_header;

/* Writes at most DECLIP_HEADER_BYTES, and returns how many. */
DECLIP_API size_t declip_packet_header_write(uint8_t *bytes, const declip_packet_header *header);

/* False if the `size` bytes are no valid header of any version. */
DECLIP_API bool declip_packet_header_read(declip_packet_header *header, const uint8_t *bytes, size_t size);

/* The pattern's index for the first symbol. */
DECLIP_API uint64_t declip_packet_pattern_index(const declip_packet_header *header);

/* The mode that has the constellation and the levels of the format's own plan. */
DECLIP_API declip_mode declip_mode_of_plan(const declip_frame_format *format, int frame_version,
                                           declip_code_rate code_rate);

/* False, with the reason, if there is no such mode, or the frame would be empty or too long. */
DECLIP_API bool declip_packet_check(const declip_frame_format *format, const declip_packet_header *header,
                                    declip_error *error);

/* The payload symbols of a frame that passes that check, and all its samples. */
DECLIP_API size_t declip_packet_symbols(const declip_frame_format *format,
                                        const declip_packet_header *header);
DECLIP_API size_t declip_packet_samples(const declip_frame_format *format,
                                        const declip_packet_header *header);

/* The payload that fills a frame of the usual length: one whole codeword in version 2. It is at least 256
 * bytes, except in version 3. The mode must be one that exists. */
DECLIP_API size_t declip_packet_usual_length(const declip_frame_format *format, const declip_mode *mode);

#endif
