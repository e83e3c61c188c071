/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between a segment's soft tones and its code's decoder, in both directions. */
#pragma once

#include "modem/frame/codeword.h"

typedef struct segment_decoder {
    codeword word;
    code_decoding work;
    llr *planes;            /* each label bit's ratio from its tone, and after a reply from the code */
    llr *ratios;            /* what the tones have added to each posterior */
    llr *passing;           /* ratios on their way to or from the planes, in the codeword's order */
    size_t first_bin, span; /* of the occupied carriers */
    float failed;           /* the share of the checks that did not hold in the last iteration */
} segment_decoder;

void segment_decoder_init(segment_decoder *self, arena *memory, const declip_frame_format *format);

/* For the next segment of the frame that `word` was started on. */
void segment_decoder_start(segment_decoder *self);

/* Forgets all that it was told of this segment. */
void segment_decoder_restart(segment_decoder *self);

/* Takes a symbol's soft tones, for a constellation of unit power. Both are arena arrays. */
void segment_decoder_demap(segment_decoder *self, size_t symbol, const declip_complex *soft,
                           const float *variance);

/* Once every symbol is demapped: replaces the ratios that it had, and keeps its checks' messages. */
void segment_decoder_update(segment_decoder *self);

/* One iteration. True if the CRC holds, and the bytes are then in their place in the frame's payload. */
bool segment_decoder_iterate(segment_decoder *self, uint8_t *payload);

/* Turns the planes into extrinsic ratios: what the code says of each bit, apart from that bit's own tone. */
void segment_decoder_reply(segment_decoder *self);

/* After a reply, each tone's posterior, from the same soft tones. Returns the sum of their variances. */
float segment_decoder_weigh(segment_decoder *self, size_t symbol, const tone_beliefs *beliefs);
