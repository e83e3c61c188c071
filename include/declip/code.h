/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The modem's LDPC codes on their own, for simulations. docs/frames.md gives their construction. */
/* Parameters:
 *   rate                a declip_code_rate
 *   name                text, such as "3/4"
 *   message_bits        the message's length, in bits
 *   message             `message_bits` bytes, each 0 or 1
 *   codeword            room for declip_code_length() bytes, each 0 or 1
 *   ratios, posteriors  declip_code_length() log-likelihood ratios, in nats
 *   max_iterations      passes over all the parity checks
 */
#ifndef DECLIP_CODE_H
#define DECLIP_CODE_H

#include <declip/common.h>

/* The values are those that a header carries. */
typedef enum declip_code_rate {
    DECLIP_UNCODED,
    DECLIP_RATE_1_2,
    DECLIP_RATE_2_3,
    DECLIP_RATE_3_4,
    DECLIP_RATE_5_6,
    DECLIP_RATE_1_4,
    DECLIP_RATE_1_3,
    DECLIP_RATE_2_5
} declip_code_rate;

/* "none", "1/2", "2/3", "3/4", "5/6", "1/4", "1/3" or "2/5". Returns NULL past the last. */
DECLIP_API const char *declip_code_rate_name(size_t rate);
DECLIP_API bool declip_code_rate_parse(declip_code_rate *rate, const char *name, declip_error *error);

/* A code for messages of one length. One object serves one thread. Bits are one to a byte. */
typedef struct declip_code declip_code;

DECLIP_API declip_code *declip_code_create(declip_code_rate rate, size_t message_bits, declip_error *error);
DECLIP_API void declip_code_destroy(declip_code *code);

/* The bits of a codeword: the message, and then the parity. */
DECLIP_API size_t declip_code_length(const declip_code *code);

DECLIP_API void declip_code_encode(declip_code *code, uint8_t *codeword, const uint8_t *message);

/* From each bit's log(P(0) / P(1)) to the same after decoding, in place if you like. It stops after
 * `max_iterations`, or as soon as every parity check holds, and returns whether they do. */
DECLIP_API bool declip_code_decode(declip_code *code, float *posteriors, const float *ratios,
                                   int max_iterations);

#endif
