/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/segment_decoder.h"

#include "support/bits.h"
#include "support/numeric.h"

#include <string.h>

/* Checks are counted before they are put right, so the message may be whole while this many still fail. */
static const float WORTH_A_CRC = 0.05f;

void segment_decoder_init(segment_decoder *self, arena *memory, const declip_frame_format *format)
{
    size_t bits = code_most_word_bits(most_segment_bits(format));
    codeword_init(&self->word, memory, format);
    self->work = (code_decoding){.kernels = format->plan->kernels->modem,
                                 .posteriors = ARENA_ARRAY(memory, llr, bits),
                                 .state = ARENA_ARRAY(memory, llr, code_state_size(bits))};
    self->planes = ARENA_ARRAY(memory, llr, most_plane_values(format));
    self->ratios = ARENA_ARRAY(memory, llr, bits);
    self->passing = ARENA_ARRAY(memory, llr, bits);
    const declip_plan *occupied = format->header_plan;
    /* From a vector's start, so that the last vector ends within the row. */
    self->first_bin = plan_data_bin(occupied, 0) / MAX_LANES * MAX_LANES;
    self->span = plan_data_bin(occupied, occupied->options.data_count - 1) + 1 - self->first_bin;
}

void segment_decoder_start(segment_decoder *self)
{
    codeword_start_segment(&self->word);
    self->work.shape = self->word.layout.shape;
    segment_decoder_restart(self);
}

void segment_decoder_restart(segment_decoder *self)
{
    code_shape shape = self->work.shape;
    self->work.iterations = 0;
    self->failed = 1;
    memset(self->work.posteriors, 0, code_word_bits(shape) * sizeof(llr));
    memset(self->ratios, 0, code_word_bits(shape) * sizeof(llr));
    for (size_t i = shape.message_bits; i < shape.message_bits + shape.padding_bits; i++)
        self->work.posteriors[i] = codeword_whitener_bit(&self->word, i) ? -LLR_KNOWN : LLR_KNOWN;
}

static llr *symbol_planes(const segment_decoder *self, size_t symbol)
{
    return self->planes + symbol * self->word.format->row;
}

void segment_decoder_demap(segment_decoder *self, size_t symbol, const declip_complex *soft,
                           const float *variance)
{
    size_t first = self->first_bin;
    self->work.kernels->demap(symbol_planes(self, symbol) + first, self->word.order.plane, soft + first,
                              variance + first, self->word.layout.labels, self->span);
}

/* These two are bound by their loads and stores, so they take places and ratios in pairs. */
static void gather(llr *restrict ratios, const llr *restrict planes, const uint32_t *places, size_t count)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < count / 2 * 2; i += 2) {
        uint64_t from;
        memcpy(&from, places + i, sizeof from);
        uint16_t pair = (uint16_t)((uint8_t)planes[(uint32_t)from] | (uint8_t)planes[from >> 32] << 8);
        memcpy(ratios + i, &pair, sizeof pair);
    }
    if (count % 2)
        ratios[count - 1] = planes[places[count - 1]];
}

static void scatter(llr *restrict planes, const uint32_t *places, const llr *restrict ratios, size_t count)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < count / 2 * 2; i += 2) {
        uint64_t to;
        uint16_t pair;
        memcpy(&to, places + i, sizeof to);
        memcpy(&pair, ratios + i, sizeof pair);
        planes[(uint32_t)to] = (llr)pair;
        planes[to >> 32] = (llr)(pair >> 8);
    }
    if (count % 2)
        planes[places[count - 1]] = ratios[count - 1];
}

static int flipped(const segment_decoder *self, size_t slot, int ratio)
{
    return codeword_repeat_flip(&self->word, slot) ? -ratio : ratio;
}

static llr limited(int ratio, int limit)
{
    return (llr)(ratio > limit ? limit : ratio < -limit ? -limit : ratio);
}

void segment_decoder_update(segment_decoder *self)
{
    const code_shape shape = self->work.shape;
    const uint32_t *places = self->word.order.places;
    size_t sent = code_sent_bits(shape), message = shape.message_bits;
    memset(self->passing + message, 0, shape.padding_bits * sizeof(llr));
    gather(self->passing, self->planes, places, message);
    gather(self->passing + code_place(shape, message), self->planes, places + message, shape.parity_bits);
    for (size_t slot = sent, bit = 0; slot < self->word.order.slots;
         slot++, bit = bit + 1 < sent ? bit + 1 : 0) {
        llr *ratio = &self->passing[code_place(shape, bit)];
        *ratio = limited(*ratio + flipped(self, slot, self->planes[places[slot]]), LLR_SURE);
    }
    self->work.kernels->replace_ratios(self->work.posteriors, self->ratios, self->passing,
                                       code_word_bits(shape));
}

bool segment_decoder_iterate(segment_decoder *self, uint8_t *payload)
{
    const code *chosen = self->word.layout.code;
    self->failed = chosen->iterate(chosen, &self->work);
    if (self->failed > WORTH_A_CRC)
        return false;
    gather_bytes(self->word.message, self->work.posteriors, self->work.shape.message_bits / 8, 7);
    return codeword_accept(&self->word, payload);
}

void segment_decoder_reply(segment_decoder *self)
{
    const code_shape shape = self->work.shape;
    const uint32_t *places = self->word.order.places;
    llr *posteriors = self->work.posteriors, *planes = self->planes;
    size_t sent = code_sent_bits(shape), slots = self->word.order.slots,
           repeated = smaller(slots - sent, sent);

    /* A bit that is sent more than once keeps what its other tones say. */
    for (size_t bit = 0; bit < repeated; bit++)
        for (size_t slot = bit; slot < slots; slot += sent) {
            int posterior = posteriors[code_place(shape, bit)];
            llr *own = &planes[places[slot]];
            *own = limited((slot < sent ? posterior : flipped(self, slot, posterior)) - *own, LLR_KNOWN);
        }
    self->work.kernels->subtract_ratios(self->passing, posteriors, self->ratios, code_word_bits(shape));
    size_t parity = larger(repeated, shape.message_bits);
    scatter(planes, places + repeated, self->passing + repeated, parity - repeated);
    scatter(planes, places + parity, self->passing + code_place(shape, parity), sent - parity);
}

float segment_decoder_weigh(segment_decoder *self, size_t symbol, const tone_beliefs *beliefs)
{
    size_t first = self->first_bin, end = first + self->span, rest = self->word.format->row - end;
    memset(beliefs->mean, 0, first * sizeof *beliefs->mean);
    memset(beliefs->mean + end, 0, rest * sizeof *beliefs->mean);
    return self->work.kernels->weigh_labels(beliefs, symbol_planes(self, symbol), self->word.order.plane,
                                            self->word.layout.labels, first, self->span);
}
