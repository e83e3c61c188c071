/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads a preamble and its header: DC, carrier offset, timing, channel and noise. */
#pragma once

#include "channel/channel_fit.h"
#include "modem/frame/header.h"
#include "modem/sync/frame_lock.h"

typedef struct acquisition {
    const declip_frame_format *format;
    int latest_version; /* that it reads */
    window_reader windows;
    frame_clipper clipper;
    channel_fit fit;
    size_t tone_gap; /* between the carriers that are compared for the whole offset */
    declip_complex
        *signatures[2];       /* the transform of the preamble's products over that gap, and its mirror's */
    declip_complex *inverse;  /* 1 / preamble, and 0 on the guards */
    declip_complex *occupied; /* 1 on those carriers */
    declip_complex *first, *second; /* the bins of the preamble's two copies */
    declip_complex *rough, *smooth; /* the channel that their mean gives, and its short impulse response's */
    declip_complex *dc_bins, *smooth_dc, *matched;
    float *header_weight;

    float signal_power; /* on one bin */
    sighting found;
} acquisition;

void acquisition_init(acquisition *self, arena *memory, const declip_frame_format *format,
                      int latest_version);

/* The samples that must be readable before a guess, and from it on. */
size_t acquisition_lead(const declip_frame_format *format);
size_t acquisition_reach(const declip_frame_format *format);

/* False if the samples near `guess` repeat, but are not our preamble. It leaves the SNR in the lock. */
bool acquire_preamble(acquisition *self, const declip_complex *guess);

/* Then the header, into the lock. It leaves `channel` and `noise_power` as they are for the payload. */
bool acquire_header(acquisition *self);
