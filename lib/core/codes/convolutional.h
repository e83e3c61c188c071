/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The rate 1/2 convolutional code of constraint length 7, with the polynomials 109 and 79, terminated. It
 * protects the payload of frame version 1, and the header of version 2. Bits are one to a byte. */
#pragma once

#include "kernels/modem_kernels.h"

enum { CONVOLUTIONAL_TAIL = 6, SOFT_UNKNOWN = 128 };

#define CONVOLUTIONAL_CODE_BITS(message_bits) (2 * ((message_bits) + CONVOLUTIONAL_TAIL))

/* The bytes of scratch space that the decoder needs. */
#define CONVOLUTIONAL_SCRATCH(message_bits) (((message_bits) / VITERBI_BLOCK + 2) * VITERBI_STATES)

void convolutional_encode(uint8_t *code_bits, const uint8_t *message, size_t message_bits);

/* Viterbi's algorithm. A soft bit of 0 is surely 0, and one of 255 surely 1. */
void convolutional_decode(const modem_kernels *kernels, uint8_t *message, uint8_t *scratch,
                          const uint8_t *soft_bits, size_t message_bits);
