/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/code.h>

#include "codes/code.h"
#include "kernels/kernels.h"
#include "support/arena.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

enum { MAX_MESSAGE_BITS = 1 << 20 };

struct declip_code {
    arena memory;
    const code *row;
    code_decoding work;
    uint8_t *word;
};

const char *declip_code_rate_name(size_t rate)
{
    return code_at(rate) ? code_at(rate)->name : NULL;
}

bool declip_code_rate_parse(declip_code_rate *rate, const char *name, declip_error *error)
{
    char known[64] = "";
    for (size_t i = 0; code_at(i); i++) {
        if (name && strcmp(name, code_at(i)->name) == 0) {
            *rate = (declip_code_rate)i;
            return true;
        }
        append_to_list(known, sizeof known, code_at(i)->name);
    }
    return fail(error, "the code rate \"%.40s\" is unknown: choose from %s", name ? name : "", known);
}

declip_code *declip_code_create(declip_code_rate rate, size_t message_bits, declip_error *error)
{
    const code *row = code_at(rate);
    if (!row)
        return fail_null(error, "there is no code rate number %d", (int)rate);
    if (message_bits < 1 || message_bits > MAX_MESSAGE_BITS)
        return fail_null(error, "a message has %zu bits: it must have from 1 to %d", message_bits,
                         MAX_MESSAGE_BITS);
    const kernel_set *kernels = kernels_select(error);
    declip_code *self = kernels ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->row = row;
    self->work = (code_decoding){.kernels = kernels->modem, .shape = row->shape_for(row, message_bits)};
    size_t bits = code_word_bits(self->work.shape);
    self->work.posteriors = ARENA_ARRAY(&self->memory, llr, bits);
    self->work.state = ARENA_ARRAY(&self->memory, llr, code_state_size(bits));
    self->word = ARENA_ARRAY(&self->memory, uint8_t, bits);
    return object_checked(self, error);
}

void declip_code_destroy(declip_code *self)
{
    object_destroy(self);
}

size_t declip_code_length(const declip_code *self)
{
    return code_sent_bits(self->work.shape);
}

void declip_code_encode(declip_code *self, uint8_t *codeword, const uint8_t *message)
{
    code_shape shape = self->work.shape;
    for (size_t i = 0; i < shape.message_bits; i++)
        self->word[i] = message[i] & 1;
    self->row->encode(self->row, self->word, shape);
    for (size_t i = 0; i < code_sent_bits(shape); i++)
        codeword[i] = self->word[code_place(shape, i)];
}

bool declip_code_decode(declip_code *self, float *posteriors, const float *ratios, int max_iterations)
{
    code_decoding *work = &self->work;
    code_shape shape = work->shape;
    for (size_t i = 0; i < shape.padding_bits; i++)
        work->posteriors[shape.message_bits + i] = LLR_KNOWN;
    for (size_t i = 0; i < code_sent_bits(shape); i++)
        work->posteriors[code_place(shape, i)] =
            isnan(ratios[i]) ? 0 : (llr)lrint(clamp(LLR_UNIT * ratios[i], -LLR_SURE, LLR_SURE));
    bool is_solved = false;
    for (work->iterations = 0; !is_solved && (int)work->iterations < max_iterations;)
        is_solved = self->row->iterate(self->row, work) == 0;
    for (size_t i = 0; i < code_sent_bits(shape); i++)
        posteriors[i] = work->posteriors[code_place(shape, i)] / (float)LLR_UNIT;
    return is_solved;
}
