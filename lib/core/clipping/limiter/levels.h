/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A stream's mean power while it is on. It averages for as long as the level stays, and looks ahead, so that
 * a change of level is met at the step where it happens. */
#pragma once

#include <declip/common.h>

enum { LEVEL_STEP = 512, STEPS_AHEAD = 64 };

/* Of the samples that are not idle. */
typedef struct power_sum {
    double energy, count;
} power_sum;

/* For LEVEL_STEP samples or fewer. A lone spike is left out, being what the limiter will remove. */
power_sum measure_step(const declip_complex *samples, size_t n);

typedef struct level_follower {
    power_sum past;
    double level;    /* 0 until there has been a signal */
    double samples;  /* on which that rests */
    bool has_jumped; /* at the last step */
} level_follower;

/* Sets the level for the first of `count` steps. `width` is the signal's share of the band. */
void follow_level(level_follower *self, const power_sum *steps, size_t count, double width);
