/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The rounds on one segment: which steps each takes, and when they stop. */
#pragma once

#include "modem/turbo/turbo.h"

/* Reads and decodes the frame's next segment, and leaves its count of rounds in `round`. True if its CRC
 * holds. */
bool decode_segment(turbo *self);

/* For a segment that has passed, and is encoded again. */
void polish_segment(turbo *self);
