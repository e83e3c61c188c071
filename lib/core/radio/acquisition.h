/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Reads a preamble and its header: DC, carrier offset, timing, channel and noise. */
#ifndef RADIO_ACQUISITION_H
#define RADIO_ACQUISITION_H

#include "radio/channel_fit.h"
#include "radio/frame_lock.h"

typedef struct acquisition {
    const declip_frame_format *format;
    declip_transform *transform;
    declip_clipper *header_clipper;
    channel_fit fit;
    size_t tone_gap;           /* between the carriers that are compared for the whole offset */
    declip_complex *signature; /* the transform of the preamble's products over that gap */
    declip_complex *inverse;   /* 1 / preamble, and 0 on the guards */
    declip_complex *occupied;  /* 1 on those carriers */
    declip_complex *first, *second, *leak, *rough, *smooth, *smooth_leak, *header_bins;

    /* What was found. */
    frame_lock lock;
    declip_complex *channel;
    float noise_power, signal_power; /* on one bin */
} acquisition;

/* Call acquisition_release whether or not it succeeds. */
bool acquisition_init(acquisition *self, arena *memory, const declip_frame_format *format,
                      declip_error *error);
void acquisition_release(acquisition *self);

/* The samples that must be readable before a guess, and from it on. */
size_t acquisition_lead(const declip_frame_format *format);
size_t acquisition_reach(const declip_frame_format *format);

/* False if the samples near `guess` repeat, but are not our preamble. */
bool acquire_preamble(acquisition *self, const declip_complex *guess);

/* Of that preamble: the payload's mean sample power over the noise power. */
double acquisition_snr_db(const acquisition *self);

/* Then the header. It leaves `channel` and `noise_power` as they are for the payload. */
bool acquire_header(acquisition *self, declip_frame_header *header);

#endif
