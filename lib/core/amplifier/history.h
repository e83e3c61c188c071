/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sender's amplifier, as the frames so far have shown it. Amplitudes are in units of the sender's peak,
 * which is the same in every mode.
 *
 * Now and then a frame is picked for training, by its place in the stream alone. The frames after it
 * wait until it is taken in. So each frame starts from the same curve, however many threads there are. */
#pragma once

#include "amplifier/curve.h"

typedef struct amplifier_training {
    normal_equations equations;
    float peak; /* over the frame's unclipped rms */
} amplifier_training;

typedef struct amplifier_history {
    curve amplifier; /* a straight line, unless a bent one fits significantly better */
    bool is_bent;
    amplifier_training all, latest;
    bool is_due;                      /* `latest` has been handed out */
    uint64_t next_training, interval; /* in samples */
} amplifier_history;

void amplifier_history_init(amplifier_history *self, arena *memory);

/* Call it for each frame in turn. Returns the training to fill in, or NULL. After one, `is_due` is set. */
amplifier_training *amplifier_history_schedule(amplifier_history *self, uint64_t offset);

/* Takes in the training that is due, if any. No frame may be in work. */
void amplifier_history_update(amplifier_history *self);

/* With a gain of 1 for small signals. False until there has been a training frame. */
bool amplifier_history_export(const amplifier_history *self, declip_curve *out);
