/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "codes/convolutional.h"

#include "support/numeric.h"

static const unsigned POLYNOMIALS[2] = {109, 79};

/* Keeps the paths that start elsewhere than in state 0 from ever winning. */
static const float WRONG_START = 1 << 20;

static uint8_t code_bit(unsigned shift_register, size_t which)
{
    return (uint8_t)__builtin_parity(shift_register & POLYNOMIALS[which]);
}

void convolutional_encode(uint8_t *code_bits, const uint8_t *message, size_t message_bits)
{
    unsigned shift_register = 0;
    for (size_t n = 0; n < message_bits + CONVOLUTIONAL_TAIL; n++) {
        shift_register = shift_register << 1 | (n < message_bits ? message[n] & 1u : 0);
        code_bits[2 * n] = code_bit(shift_register, 0);
        code_bits[2 * n + 1] = code_bit(shift_register, 1);
    }
}

void convolutional_decode(const modem_kernels *kernels, uint8_t *message, uint8_t *scratch,
                          const uint8_t *soft_bits, size_t message_bits)
{
    float metrics[VITERBI_STATES], signs[VITERBI_STATES], soft[2 * VITERBI_BLOCK];
    for (unsigned i = 0; i < VITERBI_STATES; i++) {
        metrics[i] = i ? WRONG_START : 0;
        signs[i] = code_bit(2 * i % VITERBI_STATES, 2 * i / VITERBI_STATES) ? 1 : -1;
    }

    /* The last block is filled out with the zeros that a terminated encoder would go on sending. */
    size_t count = CONVOLUTIONAL_CODE_BITS(message_bits), blocks = divide_up(count, COUNT_OF(soft));
    for (size_t block = 0; block < blocks; block++) {
        for (size_t i = 0, n = block * COUNT_OF(soft); i < COUNT_OF(soft); i++, n++)
            soft[i] = (float)((n < count ? soft_bits[n] : 0) - SOFT_UNKNOWN);
        kernels->viterbi_block(metrics, scratch + block * VITERBI_STATES, soft, signs);
    }

    /* A bit leaves the register six steps after it came in, so a block's first six are its starting state. */
    for (size_t block = blocks, state = 0; block--;) {
        unsigned survivor = scratch[block * VITERBI_STATES + state];
        state = 0;
        for (size_t step = 0, n = block * VITERBI_BLOCK; step < VITERBI_BLOCK; step++, n++) {
            if (step < CONVOLUTIONAL_TAIL)
                state = state << 1 | (survivor >> step & 1);
            if (n >= CONVOLUTIONAL_TAIL && n - CONVOLUTIONAL_TAIL < message_bits)
                message[n - CONVOLUTIONAL_TAIL] = survivor >> step & 1;
        }
    }
}
