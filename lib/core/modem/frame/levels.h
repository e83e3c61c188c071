/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How strongly a frame's parts are sent, which follows from its mode. */
#pragma once

#include "clipping/two_stages.h"
#include "modem/frame/format.h"

/* A symbol leaves the clipper at the plan's scale, and goes on the air times one of these. */
typedef struct frame_levels {
    float preamble, header, payload;
    stage_calibration second; /* in version 2 */
} frame_levels;

enum { KEPT_CALIBRATIONS = 16 };

/* Clips a frame's symbols. It remembers its calibrations, so that modes can take turns at no cost. */
typedef struct frame_clipper {
    const declip_frame_format *format;
    declip_mode mode;
    frame_levels levels;
    two_stages stages;
    first_stage v1_header_stage;
    stage_calibration kept[KEPT_CALIBRATIONS];
    size_t oldest;
} frame_clipper;

void frame_clipper_init(frame_clipper *self, arena *memory, const declip_frame_format *format);

/* For a mode as a header gives it. False, with the reason, if the plan's carriers cannot keep its peak. */
bool frame_clipper_set_mode(frame_clipper *self, const declip_mode *mode, declip_error *error);

/* In place. Times its level, the symbol then has a true peak of at most DECLIP_TRANSMIT_PEAK. */
void frame_clipper_preamble(frame_clipper *self, declip_complex *bins);
void frame_clipper_header(frame_clipper *self, declip_complex *bins);
void frame_clipper_payload(frame_clipper *self, declip_complex *bins);

/* Stages for this format, which can take on any calibration that a frame_clipper has made. */
void frame_stages_init(two_stages *stages, arena *memory, const declip_frame_format *format);
void frame_stages_adopt(two_stages *stages, const stage_calibration *second);

/* Bussgang's model of both stages, for tones of unit power: the second stage's gain times
 * (gain * x + distortion + second_distortion). The last two are powers. */
typedef struct bussgang_model {
    float gain, distortion, second_distortion;
} bussgang_model;

bussgang_model bussgang_model_of(const declip_plan *plan, const stage_calibration *second);

/* With no second stage, the true peak that about one symbol in a thousand passes, in dB over the sent mean
 * power. It is then held to that. */
double rare_peak_db(const declip_plan *plan, double clip_db);
