/* SPDX-License-Identifier: GPL-3.0-or-later */
/* FFTW's plans, made once for each size and shared by every object and thread. */
#pragma once

#include "support/arena.h"

typedef struct fft fft;

/* Returns NULL, and marks the arena, if memory has run out. */
const fft *fft_of_size(arena *memory, size_t size);

/* Unnormalised and out of place, between arena arrays. `in` is left as it was. */
void fft_forward(const fft *plans, declip_complex *out, const declip_complex *in);
void fft_inverse(const fft *plans, declip_complex *out, const declip_complex *in);
