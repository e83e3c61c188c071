/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A plan's whole clipper: the first stage, then the peak canceller if there is a `peak_db`. The transmitter
 * runs it on its symbols, and a receiver on its beliefs.
 *
 * `peak_db` refers to the power that is sent, which the canceller itself lowers, and no closed form gives
 * that. So its limit is found by trial on a fixed set of symbols, which both ends can do from the plan. */
#pragma once

#include "clipping/first_stage.h"
#include "clipping/peak_canceller.h"

/* The second stage sends gain * (its input + distortion). */
typedef struct stage_calibration {
    double clip_db, peak_db;
    float limit; /* an amplitude, at the plan's scale */
    float gain;
    float distortion; /* its power on an occupied bin */
    float sent_power; /* of a time sample */
} stage_calibration;

typedef struct two_stages {
    const declip_plan *plan;
    first_stage first;
    peak_canceller canceller;
    clip_rule rule;
    bool has_second;
    stage_calibration second; /* the last that was made, which is in force if `has_second` */
    declip_complex *trial, *trial_sent;
} two_stages;

/* Check the arena, then set the levels. The plan must outlive the stages. */
void two_stages_init(two_stages *self, arena *memory, const declip_plan *plan);

/* A `peak_db` of 0 turns the second stage off. New levels with it on cost the time of some 300 symbols.
 * Returns false, says why and changes nothing, if they cannot be kept. */
bool two_stages_set_levels(two_stages *self, double clip_db, double peak_db, declip_error *error);

/* As first_stage_apply, through both stages. */
size_t two_stages_apply(two_stages *self, declip_complex *sent, const declip_complex *bins);
