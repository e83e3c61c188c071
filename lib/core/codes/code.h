/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel codes of frame version 2, behind one soft-in, soft-out interface. A new one is a file and a
 * row in codes.c.
 *
 * Every code is systematic. A codeword is the message, then padding that both ends know and that is not sent
 * (shortening), then the parity. Bits are one to a byte. */
#pragma once

#include "kernels/modem_kernels.h"

typedef struct code_shape {
    size_t message_bits, padding_bits, parity_bits;
} code_shape;

static inline size_t code_word_bits(code_shape shape)
{
    return shape.message_bits + shape.padding_bits + shape.parity_bits;
}

static inline size_t code_sent_bits(code_shape shape)
{
    return shape.message_bits + shape.parity_bits;
}

/* Where in the codeword the bit lies that is sent as number `sent`. */
static inline size_t code_place(code_shape shape, size_t sent)
{
    return sent < shape.message_bits ? sent : sent + shape.padding_bits;
}

/* A decoder's work on one codeword. Each posterior is the bit's own ratio plus the checks' messages, so the
 * owner may add to it between iterations whatever it has newly learnt of that bit. */
typedef struct code_decoding {
    const modem_kernels *kernels;
    code_shape shape;
    llr *posteriors;
    llr *state; /* code_state_size() values of the decoder's own */
    size_t iterations;
} code_decoding;

typedef struct code code;
struct code {
    const char *name; /* its rate, such as "3/4" */
    const void *structure;
    code_shape (*shape_for)(const code *self, size_t message_bits);
    /* Appends the parity to the message and its padding. */
    void (*encode)(const code *self, uint8_t *word, code_shape shape);
    /* One iteration. Returns the share of the checks that failed as it met them. */
    float (*iterate)(const code *self, code_decoding *work);
};

/* By the number that a header gives. NULL past the last. */
const code *code_at(size_t number);

/* No code's codeword is longer than this if it sends `sent_bits`, and no decoder needs more state. */
size_t code_most_word_bits(size_t sent_bits);
size_t code_state_size(size_t word_bits);
