/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The powers in a frame of version 3: its level, its noise, and the crashes and whistles that stand out. */
#pragma once

#include "modem/sync/pilot_acquisition.h"
#include "support/numeric.h"

static inline declip_complex *received_in(const pilot_acquisition *self, size_t symbol)
{
    return self->received + symbol * self->format->row;
}

/* Scales the median symbol to unit power, and marks those that a crash has hit or that are missing. False if
 * there is too little to go by. */
bool measure_levels(pilot_acquisition *self);

/* Holds down the bins that a whistle or Morse has hit. */
void limit_whistles(pilot_acquisition *self);

/* `signal` is the power on a tone of the part that the clipping has left in line with the pilots. The
 * clipping hides weak noise from them, so they only bound the noise that the guard bins show. */
void measure_noise(pilot_acquisition *self, float signal, float distortion_share);
