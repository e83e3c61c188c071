/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the receiver knows of the OFDM symbols of one segment. docs/theory.md gives the model:
 *
 *     received = channel * (slope * x + offset + distortion) + noise,
 *
 * with x the unclipped tones, of unit power. The line and its scatter are `ep`'s message, which starts as
 * Bussgang's. A row's channel is a response that changes slowly, times a gain, a phase and a delay of its
 * own. */
#pragma once

#include <declip/receiver.h>

#include "channel/kalman.h"
#include "estimators/ep/ep_steps.h"
#include "modem/frame/codeword.h"
#include "modem/sync/frame_lock.h"

typedef struct segment_row {
    long window, slip; /* where it was read */
    declip_complex *received, *channel;
    float noise_scale; /* of the segment's noise on each bin */

    declip_complex *soft; /* x as all the evidence but the code has it */
    float *soft_variance;
    declip_complex *mean; /* x as all the evidence has it */
    float *variance;

    ep_message message;
    declip_complex *remainder; /* the part of the message's offset that is not the first stage's */
    bool has_remainder;
    float leftover; /* the power on a tone of the distortion that the message does not hold */
} segment_row;

/* A row's own factor is exp(log_gain + j (phase + slope * carrier)). */
enum { TRACK_LOG_GAIN, TRACK_PHASE, TRACK_SLOPE, TRACKS };

typedef struct segment {
    const declip_frame_format *format;
    const modem_kernels *kernels;
    window_reader windows;
    const frame_lock *lock;

    /* The first rows are anchors, whose tones are known: the preamble and the header, or the end of the
     * segment before. The others are the segment's own symbols. */
    segment_row *rows;
    size_t anchors, count;
    size_t next_symbol;
    const pilot *pilots;

    declip_complex *response; /* as it was when the segment began */
    float *noise;
    track_point *tracks[TRACKS];
    drift state;       /* the forward filter's, which places the windows */
    double slope_rate; /* the smoother's */
    float bussgang_gain, bussgang_distortion, second_distortion;

    /* What the rows say of their channel, format->row apart, as in modem_kernels.match_channel. */
    declip_complex *matched;
    float *weight;
} segment;

/* The most rows that a segment has. */
size_t segment_most_rows(const declip_frame_format *format);

void segment_init(segment *self, arena *memory, const declip_frame_format *format);

/* Reads the preamble and the header as the first anchors. */
void segment_start_frame(segment *self, const declip_frame *frame);

/* Reads the symbols of the segment that `word` is at, and gives each row the channel that the pilots show. */
void segment_read(segment *self, const codeword *word);

/* Makes anchors of the last rows, from their encoded `word`. With NULL there are none. */
void segment_carry_over(segment *self, const codeword *word);

tone_model segment_model(const segment *self, const segment_row *row);

/* Fills in `matched` and `weight`: from the anchors, and from the others' pilots or else their beliefs. */
void segment_match(segment *self, bool has_beliefs);

/* Sets a row's beliefs on its pilots. Returns the sum of the variances that this took away. */
float segment_mark_pilots(segment *self, size_t row);

/* Sets all its beliefs, from a `word` that has passed its CRC and is encoded again. */
void segment_know_row(segment *self, size_t row, const codeword *word);

/* The shares of the segment's own rows whose pilots lie much further from what their channel gives than the
 * noise explains, and much nearer. */
typedef struct pilot_verdict {
    float far, near;
} pilot_verdict;

pilot_verdict segment_judge_pilots(const segment *self);

/* Refits the tracks to `matched` and `weight`. The rows' channels are out of date until each is set again. */
void segment_refit_tracks(segment *self);

/* Gives every row the factor of the last anchor. */
void segment_flatten_tracks(segment *self);

/* Sets a row's channel to `response` times the row's own factor. */
void segment_set_channel(segment *self, size_t row, const declip_complex *response);

/* Takes that factor off a row's `matched` and `weight`, which then tell of the response. */
void segment_remove_factor(segment *self, size_t row);
