/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Allows for the sender's amplifier in one frame's rounds. docs/learning.md explains it.
 *
 * A symbol whose tones are known, clipped again, shows what went into the amplifier. The header is such a
 * symbol, and so is each of a decoded codeword. The curve that earlier frames gave is used unless this
 * frame's own known symbols contradict it. Its distortion then joins the second stage's, which the rounds
 * predict. */
#pragma once

#include "amplifier/history.h"
#include "modem/turbo/segment.h"

typedef struct amplifier_rounds {
    segment *rows;
    two_stages *stages;
    curve_grid grid;
    declip_complex *first, *sent; /* what left each stage, for the last known symbol */

    const amplifier_history *history;
    normal_equations own;
    bool is_in_force;
    curve amplifier;   /* with a mean gain of 1 */
    float sensitivity; /* as in ep_remainder, for the second stage and the amplifier together */
} amplifier_rounds;

/* The stages are the frame's. */
void amplifier_rounds_init(amplifier_rounds *self, arena *memory, segment *rows, two_stages *stages);

void amplifier_rounds_start_frame(amplifier_rounds *self, const amplifier_history *history);

/* Before a segment's rounds. If the amplifier matters, it corrects the anchors and the rows' leftover.
 * Otherwise it changes nothing. */
void amplifier_rounds_start(amplifier_rounds *self);

/* Takes what left the second stage, at the plan's scale, through the amplifier. */
void amplifier_rounds_apply(amplifier_rounds *self, declip_complex *bins);

/* After the frame's first segment, with its `word` encoded again, or NULL if it failed. */
void amplifier_rounds_train(amplifier_rounds *self, amplifier_training *training, const codeword *word);
