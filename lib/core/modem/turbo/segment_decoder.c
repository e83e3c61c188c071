/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/segment_decoder.h"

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
    self->gathered = ARENA_ARRAY(memory, llr, bits);
    /* From a vector's start, so that the last vector ends within the row. */
    self->first_bin = format->data_bins[0] / MAX_LANES * MAX_LANES;
    self->span = format->data_bins[format->plan->options.data_count - 1] + 1 - self->first_bin;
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
    memset(self->ratios, 0, code_sent_bits(shape) * sizeof(llr));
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

static void add_change(llr *restrict posteriors, const llr *restrict fresh, const llr *restrict old,
                       size_t count)
{
    for (size_t i = 0; i < count; i++)
        posteriors[i] = (llr)(posteriors[i] + fresh[i] - old[i]);
}

static int flipped(const segment_decoder *self, size_t slot, int ratio)
{
    return codeword_repeat_flip(&self->word, slot) ? -ratio : ratio;
}

void segment_decoder_update(segment_decoder *self)
{
    const code_shape shape = self->work.shape;
    const uint32_t *places = self->word.order.places;
    const llr *planes = self->planes;
    llr *fresh = self->gathered, *old = self->ratios;
    size_t sent = code_sent_bits(shape), message = shape.message_bits;
    for (size_t slot = 0; slot < sent; slot++)
        fresh[slot] = planes[places[slot]];
    for (size_t slot = sent, bit = 0; slot < self->word.order.slots;
         slot++, bit = bit + 1 < sent ? bit + 1 : 0)
        fresh[bit] =
            (llr)clamp(fresh[bit] + flipped(self, slot, planes[places[slot]]), -LLR_KNOWN, LLR_KNOWN);

    add_change(self->work.posteriors, fresh, old, message);
    add_change(self->work.posteriors + message + shape.padding_bits, fresh + message, old + message,
               shape.parity_bits);
    self->ratios = fresh;
    self->gathered = old;
}

bool segment_decoder_iterate(segment_decoder *self, uint8_t *payload, bool is_exact)
{
    const code *chosen = self->word.layout.code;
    self->failed = chosen->iterate(chosen, &self->work, is_exact);
    if (self->failed > WORTH_A_CRC)
        return false;
    self->work.kernels->pack_signs(self->word.message, self->work.posteriors,
                                   self->work.shape.message_bits / 8);
    return codeword_accept(&self->word, payload);
}

static void mark_pilots(segment_decoder *self)
{
    const interleaver *order = &self->word.order;
    const pilot *next = order->pilots;
    unsigned bits = order->labels->bits;
    for (size_t symbol = 0; symbol < order->symbols; symbol++)
        for (size_t i = 0; i < order->format->pilot_count; i++, next++)
            for (unsigned bit = 0; bit < bits; bit++)
                symbol_planes(self, symbol)[bit * order->plane + next->bin] =
                    next->label >> (bits - 1 - bit) & 1 ? -LLR_KNOWN : LLR_KNOWN;
}

void segment_decoder_reply(segment_decoder *self)
{
    const code_shape shape = self->work.shape;
    const uint32_t *places = self->word.order.places;
    const llr *posteriors = self->work.posteriors;
    llr *planes = self->planes;
    size_t sent = code_sent_bits(shape);
    for (size_t slot = 0; slot < shape.message_bits; slot++)
        planes[places[slot]] = (llr)(posteriors[slot] - planes[places[slot]]);
    for (size_t slot = shape.message_bits; slot < sent; slot++)
        planes[places[slot]] = (llr)(posteriors[slot + shape.padding_bits] - planes[places[slot]]);
    for (size_t slot = sent, bit = 0; slot < self->word.order.slots;
         slot++, bit = bit + 1 < sent ? bit + 1 : 0)
        planes[places[slot]] =
            (llr)(flipped(self, slot, posteriors[code_place(shape, bit)]) - planes[places[slot]]);
    mark_pilots(self);
}

void segment_decoder_reply_surely(segment_decoder *self)
{
    const interleaver *order = &self->word.order;
    for (size_t i = 0; i < order->labels->bits * order->plane; i++)
        self->planes[i] = self->word.label_bits[i] ? -LLR_KNOWN : LLR_KNOWN;
    mark_pilots(self);
}

void segment_decoder_weigh(segment_decoder *self, size_t symbol, declip_complex *mean,
                           float *posterior_variance, const declip_complex *soft, const float *variance)
{
    size_t first = self->first_bin;
    self->work.kernels->weigh_labels(mean + first, posterior_variance + first,
                                     symbol_planes(self, symbol) + first, self->word.order.plane,
                                     soft + first, variance + first, self->word.layout.labels, self->span);
}
