/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sender's amplifier, as the frames so far have shown it. Amplitudes are in units of the sender's peak,
 * which is the same in every mode.
 *
 * Now and then a frame is picked, by its place in the stream alone, to give a lesson. The frames after it
 * wait until that is taken in. So each frame starts from the same curve, however many threads there are. */
#ifndef RECEIVER_AMPLIFIER_MEMORY_H
#define RECEIVER_AMPLIFIER_MEMORY_H

#include "amplifier/curve.h"

/* One curve fits significantly better than another if it explains this many more units of the noise's power.
 * Chance gives a fitted curve about five. */
#define AMPLIFIER_SIGNIFICANCE 16.0

typedef struct amplifier_lesson {
    curve_equations equations;
    size_t symbols; /* that it rests on */
    float peak;     /* over the frame's unclipped rms */
} amplifier_lesson;

typedef struct amplifier_memory {
    curve amplifier;
    bool is_bent; /* it differs significantly from a straight line */
    amplifier_lesson all, latest;
    bool is_due;                /* `latest` has been handed out */
    uint64_t next_lesson, wait; /* in samples */
} amplifier_memory;

void amplifier_memory_init(amplifier_memory *self);

/* Call it for each frame in turn. Returns the lesson to fill in, or NULL. After one, `is_due` is set. */
amplifier_lesson *amplifier_memory_enrol(amplifier_memory *self, uint64_t offset);

/* Takes in the lesson that is due, if any. No frame may be in work. */
void amplifier_memory_update(amplifier_memory *self);

/* With a gain of 1 for small signals. False until there has been a lesson. */
bool amplifier_memory_export(const amplifier_memory *self, declip_curve *out);

#endif
