/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "codes/ldpc.h"

#include "support/numeric.h"

static code_shape bare_shape(const code *self, size_t message_bits)
{
    (void)self;
    return (code_shape){.message_bits = message_bits};
}

static void add_nothing(const code *self, uint8_t *word, code_shape shape)
{
    (void)self, (void)word, (void)shape;
}

static float check_nothing(const code *self, code_decoding *work)
{
    (void)self, (void)work;
    return 0;
}

/* A row's place is its number on the air. */
static const code codes[] = {
    {"none", NULL, bare_shape, add_nothing, check_nothing},
    {"1/2", &ldpc_rate_1_2, ldpc_shape_for, ldpc_encode, ldpc_iterate},
    {"2/3", &ldpc_rate_2_3, ldpc_shape_for, ldpc_encode, ldpc_iterate},
    {"3/4", &ldpc_rate_3_4, ldpc_shape_for, ldpc_encode, ldpc_iterate},
    {"5/6", &ldpc_rate_5_6, ldpc_shape_for, ldpc_encode, ldpc_iterate},
    {"1/4", &ldpc_rate_1_4, ldpc_shape_for, ldpc_encode, ldpc_iterate},
    {"1/3", &ldpc_rate_1_3, ldpc_shape_for, ldpc_encode, ldpc_iterate},
    {"2/5", &ldpc_rate_2_5, ldpc_shape_for, ldpc_encode, ldpc_iterate},
};

const code *code_at(size_t number)
{
    return number < COUNT_OF(codes) ? &codes[number] : NULL;
}

size_t code_most_word_bits(size_t sent_bits)
{
    return sent_bits + LDPC_COLUMNS * LDPC_MIN_LIFTING;
}

size_t code_state_size(size_t word_bits)
{
    return (LDPC_MAX_EDGES + 2 * LDPC_COLUMNS) * (word_bits / LDPC_COLUMNS + 2 * CHECK_STEP);
}
