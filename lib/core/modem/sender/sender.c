/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Makes frames of every version. */
#include <declip/modem.h>

#include <declip/error_meter.h>
#include <declip/mapping.h>
#include <declip/simulation.h>
#include <declip/transmitter.h>

#include "modem/frame/codeword.h"
#include "modem/frame/header.h"
#include "modem/frame/levels.h"
#include "modem/sender/symbol_writer.h"
#include "support/numeric.h"

#include <string.h>

/* The tail allows for the delay of filters, and for what the receiver holds back. */
enum { TAIL_SAMPLES = 6144, TAIL_SYMBOLS = 16 };
enum { AUDIO_TAIL_SAMPLES = 256, AUDIO_TAIL_SYMBOLS = 8 }; /* where each sample is long */

/* Modes that are clipped to less than this work in far more noise than the seams' dips add. */
static const double DEEP_PEAK_DB = 2.55;

struct declip_sender {
    arena memory;
    const declip_frame_format *format;
    uint64_t pattern_seed;
    frame_clipper clipper;
    codeword word;
    symbol_writer writer;
    uint16_t *labels;
    uint8_t *v1_bits;
    declip_complex *bins;

    declip_packet_header header; /* as the receiver will read it */
};

declip_sender *declip_sender_create(const declip_frame_format *format, uint64_t pattern_seed,
                                    declip_error *error)
{
    declip_sender *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    arena *memory = &self->memory;
    self->format = format;
    self->pattern_seed = pattern_seed;
    frame_clipper_init(&self->clipper, memory, format);
    codeword_init(&self->word, memory, format);
    symbol_writer_init(&self->writer, memory, format);
    self->labels = ARENA_ARRAY(memory, uint16_t, format->bins);
    self->v1_bits =
        ARENA_ARRAY(memory, uint8_t, CONVOLUTIONAL_CODE_BITS(8 * (DECLIP_MAX_PAYLOAD + CRC_BYTES)));
    self->bins = ARENA_ARRAY(memory, declip_complex, format->bins);
    return object_checked(self, error);
}

void declip_sender_destroy(declip_sender *self)
{
    object_destroy(self);
}

size_t declip_sender_tail(const declip_frame_format *format)
{
    if (format->audio)
        return AUDIO_TAIL_SAMPLES + (AUDIO_TAIL_SYMBOLS + 2 * format->header_symbols) * format->stride;
    return TAIL_SAMPLES + (TAIL_SYMBOLS + 2 * format->header_symbols) * format->stride;
}

static bool take_header(declip_sender *self, declip_packet_header header, declip_error *error)
{
    uint8_t bytes[DECLIP_HEADER_BYTES];
    if (!header.mode.peak_db)
        header.mode.peak_db = rare_peak_db(self->format->plan, header.mode.clip_db);
    header = as_sent(self->format, header);
    declip_packet_header_read(&self->header, bytes, declip_packet_header_write(bytes, &header));
    return frame_clipper_set_mode(&self->clipper, &self->header.mode, error);
}

bool declip_sender_check(declip_sender *self, const declip_packet_header *header, declip_error *error)
{
    return declip_packet_check(self->format, header, error) && take_header(self, *header, error);
}

static void write_opening(declip_sender *self)
{
    const declip_frame_format *format = self->format;
    memcpy(self->bins, format->preamble, format->bins * sizeof *self->bins);
    frame_clipper_preamble(&self->clipper, self->bins);
    symbol_writer_add(&self->writer, self->bins, self->clipper.levels.preamble, PREAMBLE_SYMBOLS);

    header_word word = header_encode(&self->header);
    for (size_t i = 0; i < header_symbols_in(format, &self->header.mode); i++) {
        header_symbol(format, self->bins, &word, i);
        frame_clipper_header(&self->clipper, self->bins);
        symbol_writer_add(&self->writer, self->bins, self->clipper.levels.header, 1);
    }
}

static void write_payload_symbol(declip_sender *self)
{
    frame_clipper_payload(&self->clipper, self->bins);
    symbol_writer_add(&self->writer, self->bins, self->clipper.levels.payload, 1);
}

static void write_pattern(declip_sender *self)
{
    const declip_plan *plan = self->format->variants[self->header.mode.constellation].plan;
    for (size_t i = 0; i < self->header.length; i++) {
        uint64_t index = (declip_packet_pattern_index(&self->header) + i) % DECLIP_PATTERN_PERIOD;
        declip_pattern_bins(plan, self->bins, self->pattern_seed, index);
        write_payload_symbol(self);
    }
}

static void write_version_1(declip_sender *self, const uint8_t *code_bits)
{
    const declip_frame_format *format = self->format;
    declip_frame_header header = to_version_1(&self->header);
    for (size_t i = 0, count = declip_frame_symbols(format, &header); i < count; i++) {
        declip_frame_symbol_labels(format, &header, self->labels, code_bits, i);
        declip_map(format->plan, self->bins, self->labels);
        write_payload_symbol(self);
    }
}

static void write_version_2(declip_sender *self, const uint8_t *payload)
{
    const declip_plan *plan = self->format->variants[self->header.mode.constellation].plan;
    codeword *word = &self->word;
    codeword_start_frame(word, &self->header);
    for (size_t segment = 0; segment < word->layout.count; segment++) {
        codeword_start_segment(word);
        codeword_encode(word, payload);
        for (size_t i = 0; i < word->layout.symbols; i++) {
            place_pilots(plan, self->bins);
            codeword_map(word, self->bins, plan->options.points, i);
            write_payload_symbol(self);
        }
    }
}

/* The content is the payload in version 2, and the code's bits in version 1. */
static void write_frame(declip_sender *self, declip_complex *samples, const uint8_t *content)
{
    symbol_writer_start(&self->writer, samples);
    if (!is_scattered(self->format, &self->header))
        write_opening(self);
    if (self->header.is_pattern)
        write_pattern(self);
    else if (self->header.mode.frame_version == 1)
        write_version_1(self, content);
    else
        write_version_2(self, content);
    const declip_mode *mode = &self->header.mode;
    symbol_writer_finish(&self->writer,
                         mode->frame_version == DECLIP_AUDIO_FRAME_VERSION && mode->peak_db < DEEP_PEAK_DB);
}

bool declip_sender_execute(declip_sender *self, declip_complex *samples, const declip_packet_header *header,
                           const uint8_t *payload, declip_error *error)
{
    if (!declip_sender_check(self, header, error))
        return false;
    if (header->mode.frame_version == 1 && !header->is_pattern) {
        declip_frame_header first = to_version_1(header);
        declip_frame_encode(self->v1_bits, &first, payload);
        payload = self->v1_bits;
    }
    write_frame(self, samples, payload);
    return true;
}

/* The transmitter of version 1 is a sender that is given the code's bits. */

declip_transmitter *declip_transmitter_create(const declip_frame_format *format, uint64_t pattern_seed,
                                              declip_error *error)
{
    return (declip_transmitter *)declip_sender_create(format, pattern_seed, error);
}

void declip_transmitter_destroy(declip_transmitter *transmitter)
{
    declip_sender_destroy((declip_sender *)transmitter);
}

void declip_transmitter_execute(declip_transmitter *transmitter, declip_complex *samples,
                                const declip_frame_header *header, const uint8_t *bits)
{
    declip_sender *self = (declip_sender *)transmitter;
    take_header(self, from_version_1(header), NULL);
    write_frame(self, samples, bits);
}
