/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "splices.h"

#include <declip/constellation.h>

#include "modem/frame/header.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_PIECES = 8, MOST_PIECE_SAMPLES = 30000 };

/* Once in so many forged frames, all the samples that the header claims do come, however many they are. */
enum { LONG_FRAME_RARITY = 100 };

declip_complex *stream_extend(stream *self, size_t count)
{
    if (self->count + count >= self->capacity) {
        self->capacity = 2 * (self->count + count) + 1;
        declip_complex *grown = realloc(self->samples, self->capacity * sizeof *grown);
        if (!grown)
            abort();
        self->samples = grown;
    }
    self->count += count;
    return memset(self->samples + self->count - count, 0, count * sizeof *self->samples);
}

splicer *splicer_create(const declip_frame_format *format)
{
    splicer *self = object_create(sizeof *self, NULL);
    self->format = format;
    self->sender = arena_own(&self->memory, declip_sender_create(format, 0, NULL));
    symbol_writer_init(&self->writer, &self->memory, format);
    self->bins = ARENA_ARRAY(&self->memory, declip_complex, format->bins);
    self->payload = ARENA_ARRAY(&self->memory, uint8_t, DECLIP_MAX_PAYLOAD);
    return self;
}

void splicer_destroy(splicer *self)
{
    free(self->piece.samples);
    object_destroy(self);
}

void make_payload(uint8_t *payload, const declip_packet_header *header)
{
    random_stream random =
        random_start(RANDOM_PATTERN, header->counter % DECLIP_AUDIO_COUNTER_PERIOD, header->length);
    for (size_t i = 0; i < header->length; i++)
        payload[i] = (uint8_t)random_bits(&random);
}

bool append_frame(splicer *self, stream *air, const declip_packet_header *header)
{
    if (!declip_sender_check(self->sender, header, NULL))
        return false;
    make_payload(self->payload, header);
    return declip_sender_execute(self->sender,
                                 stream_extend(air, declip_packet_samples(self->format, header)), header,
                                 header->is_pattern ? NULL : self->payload, NULL);
}

static double uniform(random_stream *random, double low, double high)
{
    return low + (high - low) * random_below(random, 1 << 24) / (1 << 24);
}

/* The counters are few, so that frames which are spliced often share one. */
static uint32_t draw_counter(random_stream *random)
{
    static const uint32_t counters[] = {0, 1, 2, 7, DECLIP_COUNTER_PERIOD / 2, DECLIP_COUNTER_PERIOD - 1};
    return PICK(random, counters);
}

static declip_packet_header draw_usual_header(const splicer *self, random_stream *random)
{
    static const uint16_t lengths[] = {1, 20, 21, 100, 333, 1000, 3000};
    static const double clips[] = {-3, -0.5, 3.1, 100};
    declip_packet_header header = {.mode = {.frame_version = 1, .clip_db = PICK(random, clips)},
                                   .is_pattern = one_in(random, 8),
                                   .length = PICK(random, lengths),
                                   .counter = draw_counter(random)};
    if (one_in(random, 3))
        header.mode.code_rate = one_in(random, 3) ? DECLIP_UNCODED : DECLIP_RATE_3_4;
    else if (one_in(random, 4))
        header.mode = declip_mode_of_plan(self->format, 2, random_below(random, DECLIP_RATE_5_6 + 1));
    else
        declip_mode_tuned(&header.mode, declip_constellation_name(random_below(random, CONSTELLATIONS - 1)),
                          declip_code_rate_name(random_below(random, DECLIP_RATE_5_6 + 1)), NULL);
    while (header.length > 1 && (!declip_packet_check(self->format, &header, NULL) ||
                                 declip_packet_samples(self->format, &header) > MOST_PIECE_SAMPLES))
        header.length /= 2;
    return header;
}

/* Each field may have any value that its bits can hold, and most often has one at its limits. */
static declip_packet_header draw_extreme_header(random_stream *random)
{
    static const uint16_t lengths[] = {0, 1, 1, 2, 3, 20, 255, 256, 14500, 32768, 65534, 65535};
    static const double clips[] = {-40, -39.95, -20, 0, 12, 29.5, 99.95, 100};
    static const double peaks[] = {2, 2.05, 3, 12.5, 25.55};
    bool is_any = one_in(random, 5);
    declip_mode mode = {.frame_version = one_in(random, 3) ? 1 : 2,
                        .constellation = (int)random_below(random, is_any ? 16 : CONSTELLATIONS),
                        .code_rate = random_below(random, is_any ? 8 : DECLIP_RATE_5_6 + 1),
                        .clip_db = is_any ? uniform(random, -40, 100) : PICK(random, clips),
                        .peak_db = is_any ? uniform(random, 2, 26) : PICK(random, peaks)};
    return (declip_packet_header){mode, one_in(random, 3),
                                  is_any ? (uint16_t)random_bits(random) : PICK(random, lengths),
                                  draw_counter(random)};
}

static void write_symbols(splicer *self, const declip_complex *bins, size_t symbols)
{
    symbol_writer_add(&self->writer, bins, 0.3f / sqrtf((float)self->format->plan->mean_power), symbols);
}

static size_t symbols_to_forge(const splicer *self, const declip_packet_header *given, random_stream *random)
{
    uint8_t bytes[DECLIP_HEADER_BYTES];
    declip_packet_header header;
    if (one_in(random, 3) ||
        !declip_packet_header_read(&header, bytes, declip_packet_header_write(bytes, given)) ||
        !declip_packet_check(self->format, &header, NULL))
        return 0;
    size_t claimed = declip_packet_symbols(self->format, &header);
    return one_in(random, LONG_FRAME_RARITY)
               ? claimed
               : smaller(claimed, MOST_PIECE_SAMPLES / 4 / self->format->stride);
}

void append_forgery(splicer *self, stream *air, const declip_packet_header *header, size_t symbols)
{
    const declip_frame_format *format = self->format;
    header_word word = header_encode(header);
    size_t count = (PREAMBLE_SYMBOLS + symbols) * format->stride + format->ramp;
    symbol_writer_start(&self->writer, stream_extend(air, count));
    write_symbols(self, format->preamble, PREAMBLE_SYMBOLS);
    for (size_t i = 0; i < symbols; i++) {
        header_symbol(format, self->bins, &word, i);
        write_symbols(self, self->bins, 1);
    }
}

static void forge_frame(splicer *self, random_stream *random)
{
    declip_packet_header header = draw_extreme_header(random);
    size_t symbols = self->format->header_symbols * (1 + one_in(random, 2));
    append_forgery(self, &self->piece, &header, symbols + symbols_to_forge(self, &header, random));
}

/* A place in the piece, which half the time is where a symbol starts. */
static size_t draw_place(const splicer *self, random_stream *random)
{
    size_t place = random_below(random, self->piece.count + 1);
    return one_in(random, 2) ? place - place % self->format->stride : place;
}

static void remove_samples(stream *piece, size_t start, size_t end)
{
    memmove(piece->samples + start, piece->samples + end, (piece->count - end) * sizeof *piece->samples);
    piece->count -= end - start;
}

static void cut_piece(splicer *self, random_stream *random)
{
    size_t one = draw_place(self, random), other = draw_place(self, random);
    size_t start = one_in(random, 4) ? 0 : smaller(one, other);
    remove_samples(&self->piece, start, start && one_in(random, 2) ? self->piece.count : larger(one, other));
}

static void overwrite_some(splicer *self, random_stream *random)
{
    static const float values[] = {0, 1, 1e-38f, 1e-20f, 9e14f, 1e20f, FLT_MAX, INFINITY, NAN};
    size_t start = draw_place(self, random), length = one_in(random, 2) ? 1 : draw_place(self, random);
    float value = PICK(random, values);
    bool is_noisy = one_in(random, 2);
    for (size_t n = start; n < smaller(start + length, self->piece.count); n++)
        self->piece.samples[n] = is_noisy ? value * random_normal(random) : value;
}

/* Drops or doubles a sample at even steps, as a clock that is far off would. */
static void slip_clock(splicer *self, random_stream *random)
{
    stream *piece = &self->piece;
    size_t period = 300 + random_below(random, 3000), slips = piece->count / period;
    if (one_in(random, 2)) {
        piece->count -= slips + (slips > 0);
        for (size_t n = 0; n < piece->count; n++)
            piece->samples[n] = piece->samples[n + n / period];
    } else {
        stream_extend(piece, slips);
        for (size_t n = piece->count; n--;)
            piece->samples[n] = piece->samples[n - n / (period + 1)];
    }
}

/* What radios do, and worse: an echo, offsets, a spur, noise, saturation, a mirror and any gain. */
static void pass_through_radios(stream *piece, random_stream *random)
{
    static const float gains[] = {1, 1, 1, 1, 1e-3f, 3e4f, 1e-15f, 1e14f};
    static const float noises[] = {0, 1e-3f, 0.02f, 0.05f, 0.1f, 0.15f, 0.4f};
    float gain = PICK(random, gains), noise = PICK(random, noises),
          rail = one_in(random, 6) ? 0.4f : INFINITY;
    float echo = one_in(random, 4), dc = one_in(random, 4), spur = one_in(random, 6);
    double offset = one_in(random, 4) ? uniform(random, -M_PI, M_PI) : 0.01, tone = uniform(random, -3, 3);
    size_t delay = 1 + random_below(random, 40);
    bool is_mirrored = one_in(random, 6);
    for (size_t n = piece->count; n--;) {
        declip_complex value = piece->samples[n] + (n >= delay ? echo * piece->samples[n - delay] : 0);
        value = value * phasor(offset * (double)n) + dc + noise * random_normal(random);
        value += spur ? phasor(tone * (double)n) : 0;
        float re = (float)clamp(crealf(value), -rail, rail), im = (float)clamp(cimagf(value), -rail, rail);
        piece->samples[n] = gain * (is_mirrored ? complex_of(im, re) : complex_of(re, im));
    }
}

static void make_piece(splicer *self, random_stream *random)
{
    declip_packet_header header = draw_usual_header(self, random);
    self->piece.count = 0;
    if (one_in(random, 8))
        stream_extend(&self->piece, random_below(random, 5000));
    else if (one_in(random, 3) || !append_frame(self, &self->piece, &header))
        forge_frame(self, random);
    if (one_in(random, 8))
        slip_clock(self, random);
    if (one_in(random, 2))
        pass_through_radios(&self->piece, random);
    if (one_in(random, 6))
        overwrite_some(self, random);
}

void splice_pieces(splicer *self, stream *air, random_stream *random)
{
    for (size_t i = 0, pieces = 1 + random_below(random, MOST_PIECES); i < pieces; i++) {
        if (i == 0 || self->piece.count > MOST_PIECE_SAMPLES || !one_in(random, 4))
            make_piece(self, random);
        if (one_in(random, 3))
            cut_piece(self, random);
        size_t overlap = one_in(random, 5) ? smaller(draw_place(self, random), air->count) : 0;
        declip_complex *place = stream_extend(air, self->piece.count - overlap) - overlap;
        for (size_t n = 0; n < self->piece.count; n++)
            place[n] += self->piece.samples[n];
    }
}
