/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From bins to a frame's samples: the cyclic prefix, and a raised-cosine seam between symbols. */
#pragma once

#include "modem/sender/seam_guard.h"

typedef struct symbol_writer {
    const declip_frame_format *format;
    const fft *plans;
    seam_guard seams;
    float *fade_in;
    declip_complex *turned, *body;
    declip_complex *first, *next; /* of the frame's samples */
} symbol_writer;

void symbol_writer_init(symbol_writer *self, arena *memory, const declip_frame_format *format);
void symbol_writer_start(symbol_writer *self, declip_complex *samples);

/* Writes `bins` times `scale` for the time of `symbols`, as one periodic signal that ends with its period. */
void symbol_writer_add(symbol_writer *self, const declip_complex *bins, float scale, size_t symbols);

/* With `may_distort`, the seams' peaks are lowered by seam_guard_dip. */
void symbol_writer_finish(symbol_writer *self, bool may_distort);
