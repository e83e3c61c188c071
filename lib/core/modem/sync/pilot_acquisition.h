/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a peak of the pilot search to a locked frame of version 3: clock, carrier offset, timing, header,
 * channel and noise. It reads them off the pilots' spreading function. */
#pragma once

#include "channel/channel_fit.h"
#include "channel/delay_doppler.h"
#include "modem/sync/frame_lock.h"
#include "modem/sync/pilot_search.h"

typedef struct pilot_acquisition {
    const declip_frame_format *format;
    window_reader windows;
    frame_clipper clipper;
    channel_fit timing;
    delay_doppler spread;
    motion microphone;
    size_t pilots;            /* in the frame's combs */
    declip_complex *received; /* each symbol's bins, format->row apart */
    declip_complex *bins;
    float *powers;    /* scratch, as large as the map */
    float cell_noise; /* the map's floor */

    sighting found;
} pilot_acquisition;

void pilot_acquisition_init(pilot_acquisition *self, arena *memory, const declip_frame_format *format);

/* Fills in `found`. The peak's window is at `samples`. */
search_result acquire_by_pilots(pilot_acquisition *self, const declip_complex *samples, pilot_peak peak);
