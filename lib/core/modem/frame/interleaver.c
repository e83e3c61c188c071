/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/interleaver.h"

#include "modem/frame/segments.h"
#include "support/random.h"

#include <string.h>

/* The part of their spacing by which the pilots move on in each symbol, in thousandths. */
enum { PILOT_ADVANCE = 270 };

void interleaver_init(interleaver *self, arena *memory, const declip_frame_format *format)
{
    *self = (interleaver){.format = format,
                          .places = ARENA_ARRAY(memory, uint32_t, most_segment_bits(format)),
                          .pilots = ARENA_ARRAY(memory, pilot, format->segment_symbols * format->pilot_count),
                          .is_pilot = ARENA_ARRAY(memory, uint8_t, format->bins),
                          .tones =
                              ARENA_ARRAY(memory, uint32_t, format->segment_symbols * format->payload_tones)};
}

static void place_moving_pilots(interleaver *self)
{
    const declip_frame_format *format = self->format;
    size_t spacing = format->plan->options.data_count / larger(format->pilot_count, 1);
    size_t advance = coprime_from(spacing * PILOT_ADVANCE / 1000, spacing);
    pilot *next = self->pilots;
    for (size_t symbol = 0; symbol < self->symbols; symbol++) {
        random_stream random = random_start(RANDOM_PILOTS, 0, symbol);
        for (size_t i = 0; i < format->pilot_count; i++) {
            uint32_t label = random_below(&random, (size_t)1 << self->labels->bits);
            uint32_t bin = format->data_bins[symbol * advance % spacing + i * spacing];
            *next++ = (pilot){bin, label, self->labels->points[label]};
        }
    }
}

/* Lists the tones that the pilots leave for the payload, and returns their number. */
static size_t list_tones(interleaver *self, const pilot *pilots)
{
    const declip_frame_format *format = self->format;
    size_t tones = 0;
    for (size_t symbol = 0; symbol < self->symbols; symbol++) {
        memset(self->is_pilot, 0, format->bins);
        for (size_t i = 0; i < format->pilot_count; i++)
            self->is_pilot[pilots++->bin] = true;
        for (size_t i = 0; i < format->plan->options.data_count; i++)
            if (!self->is_pilot[format->data_bins[i]])
                self->tones[tones++] = (uint32_t)(symbol * format->row + format->data_bins[i]);
    }
    return tones;
}

/* The label's bits from the most reliable to the least, which in QAM takes the two axes in turn. */
static size_t bit_of_rank(size_t rank, unsigned bits)
{
    return rank / 2 + rank % 2 * ((bits + 1) / 2);
}

/* Fisher and Yates's shuffle, inside out. */
static void shuffle_plane(uint32_t *places, const uint32_t *tones, size_t count, size_t rank, uint32_t first)
{
    random_stream random = random_start(RANDOM_INTERLEAVER, 0, rank);
    for (size_t i = 0; i < count; i++) {
        size_t other = random_below(&random, i + 1);
        places[i] = places[other];
        places[other] = first + tones[i];
    }
}

void interleaver_arrange(interleaver *self, size_t symbols, const labelling *labels)
{
    if (symbols == self->symbols && labels == self->labels)
        return;
    self->symbols = symbols;
    self->labels = labels;
    self->plane = symbols * self->format->row;
    if (!self->format->audio)
        place_moving_pilots(self);
    size_t tones = list_tones(self, self->format->audio ? self->format->known_tones : self->pilots);
    self->slots = tones * labels->bits;

    /* A regular step would resonate with some lifting, and put a whole light codeword on one carrier. */
    for (size_t rank = 0; rank < labels->bits; rank++)
        shuffle_plane(self->places + rank * tones, self->tones, tones, rank,
                      (uint32_t)(bit_of_rank(rank, labels->bits) * self->plane));
}
