/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decodes frames of version 2, with effort that rises only as a codeword needs it.
 *
 * Round 0 is Bussgang's receiver and a few iterations of the decoder, which is all that most codewords take.
 * Each further round is one of `ep`, with the decoder's beliefs in place of the constellation's. The same
 * beliefs refine the channel and the noise. docs/theory.md derives the loop. */
#pragma once

#include <declip/modem.h>

#include "estimators/ep/second_stage.h"
#include "estimators/recovery.h"
#include "modem/turbo/amplifier_rounds.h"
#include "modem/turbo/noise_fit.h"
#include "modem/turbo/response_fit.h"
#include "modem/turbo/saturation.h"
#include "modem/turbo/segment_decoder.h"

/* What is asked for one frame, and where the results go. */
typedef struct turbo_job {
    const declip_frame *frame;
    const declip_receiver_options *options;
    declip_estimator *estimator; /* the user's method, for the frame's constellation */
    int effort;
    const amplifier_history *amplifier;
    amplifier_training *training; /* NULL unless this is a training frame */
    uint8_t *payload;
    declip_complex *kept, *channel; /* which the packet points to */
    declip_packet *packet;          /* gets the rounds, the noise and the drift */
} turbo_job;

/* How far a segment's channel is from the preamble's. Each state needs more refits than the one before. */
typedef enum channel_state {
    CHANNEL_STEADY,  /* the pilots agree with the preamble */
    CHANNEL_CHANGED, /* they do not, but one response fits the whole segment */
    CHANNEL_MOVING,  /* the echoes move within the segment */
    NEVER            /* in the schedule: in no state */
} channel_state;

typedef struct turbo {
    const declip_frame_format *format;
    segment rows;
    segment_decoder decoder;
    response_fit response;
    noise_fit noise;
    saturation converter;
    amplifier_rounds amplifier;
    ep_steps steps;
    two_stages stages;
    second_stage_predictor predictor;
    declip_complex *equalized, *scratch, *scratch_channel;
    float *gain;

    turbo_job *job;
    recovery method;
    int round, most_rounds;
    bool is_prepared; /* for the scheduled rounds */
    bool is_decoded;  /* the segment has passed its CRC, so its tones are known */
    float level;      /* the first stage's, in `ep`'s units */
    channel_state channel;
    bool was_overconfident; /* this round has found far more noise than its beliefs allowed for */
    float belief_variance;  /* the sum of the rows' means */
} turbo;

void turbo_init(turbo *self, arena *memory, const declip_frame_format *format);

/* True if every segment passed its CRC. */
bool turbo_decode(turbo *self, turbo_job *job);
