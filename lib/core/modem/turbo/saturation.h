/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Restores the samples that the receiver's own converter clipped, where the front end could not: at the
 * modem's own rate, or behind a filter, no band is left empty, and the code has to stand in for it.
 *
 * It is one more step of expectation propagation, outside the channel. The tones predict each row's samples.
 * A value that is not saturated corrects that prediction, and one that is only says that it lies beyond the
 * rail. The extrinsic result replaces what the row received, with a noise of its own. */
#pragma once

#include "modem/front_end/rails.h"
#include "modem/turbo/segment.h"

typedef struct saturation {
    segment *rows;
    bool is_saturated;
    rails limits;
    double delay;         /* a resampler has left the converter's samples this far after ours, in samples */
    declip_complex *seen; /* the converter's samples in each row's window */
    declip_complex *bins, *predicted, *scores;
} saturation;

void saturation_init(saturation *self, arena *memory, segment *rows);

/* Looks at the segment's samples. If they are saturated, it restores what it can with no beliefs. */
bool saturation_start(saturation *self);

void saturation_update(saturation *self);
