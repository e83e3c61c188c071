/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One thread's means to turn a frame that was found into a packet. */
#pragma once

#include "modem/diagnosis.h"
#include "modem/sync/finder.h"
#include "modem/turbo/turbo.h"

/* A frame, with room for what comes of it. */
typedef struct packet_slot {
    found_frame found;
    uint8_t *payload;
    declip_complex *kept;
    const amplifier_history *amplifier;
    amplifier_training *training;
    declip_packet packet;
    declip_failure failure;
} packet_slot;

typedef struct frame_reader {
    const declip_frame_format *format;
    turbo coded;
    diagnosis examiner;
    declip_frame_decoder *v1_decoder;
    declip_demodulator *demodulators[CONSTELLATIONS]; /* each made when a frame first needs it */
    declip_complex *symbol, *bins;
    float *variance;
} frame_reader;

/* Check the arena afterwards. */
void frame_reader_init(frame_reader *self, arena *memory, const declip_frame_format *format,
                       double rate_ratio, declip_error *error);

/* Drops what it made for the last method. */
void frame_reader_forget_method(void *reader);

void frame_reader_read(frame_reader *self, packet_slot *slot, const declip_receiver_options *options,
                       int effort);
