/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Expectation propagation over every tone of one uncoded symbol: a loop over the steps of ep_steps.h.
 *
 * The samples' side knows only a limiter. Whatever else the transmitter does, such as the second stage or an
 * amplifier's curve, is the remainder. Each round predicts it from the tones' beliefs and subtracts it, as
 * far as those can be trusted, and counts the rest as noise. Units are those of estimators/method.h. */
#pragma once

#include "estimators/ep/ep_steps.h"
#include "estimators/method.h"

typedef struct ep_remainder {
    /* Writes the remainder's bins, had `bins` been sent. NULL if there is none. */
    void (*predict)(void *context, declip_complex *remainder, const declip_complex *bins);
    void *context;
    float power;       /* on a tone */
    float sensitivity; /* the prediction's error over `power`, for each unit of the tones' mean variance */
} ep_remainder;

/* The second stage acts on a few peaks, so it takes a small error in the beliefs to misjudge them. */
#define SECOND_STAGE_SENSITIVITY 25.0f

/* An amplifier's smooth curve forgives more. */
#define CURVE_SENSITIVITY 3.0f

/* equalized = scale * (limited + remainder + leftover) + noise. The arrays are as in `evidence`. */
typedef struct ep_problem {
    const declip_complex *equalized, *known;
    const float *gain, *is_data, *loading;
    declip_complex scale;
    float level;             /* the limiter's */
    bool is_limited;         /* false if it is so high that nothing reaches it */
    float slope, distortion; /* Bussgang's model of it */
    ep_remainder remainder;
    float leftover; /* the power on a tone of what nothing predicts */
} ep_problem;

typedef struct ep_loop {
    int max_rounds;
    float tolerance;
    ep_steps steps;
    ep_message message;
    declip_complex *scaled, *cleaned, *remainder;
    float *scaled_gain, *cleaned_gain;

    /* The best round's results. */
    declip_complex *soft, *mean;
    float *variance; /* of `soft` */
    float *mean_variance;
    float slope;
    ep_tone_sums sums;
    float blur; /* the power on a tone of the distortion that was still unknown, and of the leftover */
    int rounds;
    bool settled;
} ep_loop;

void ep_loop_init(ep_loop *self, arena *memory, const declip_plan *plan,
                  const declip_estimator_options *options);

void ep_loop_run(ep_loop *self, const ep_problem *problem);

/* Runs it as a method. The problem's arrays and its slope come from the evidence. */
void ep_loop_recover(ep_loop *self, finding *out, const evidence *in, ep_problem problem);

/* Round 0 alone, which keeps no results. */
ep_tone_sums ep_loop_first_round(ep_loop *self, const ep_problem *problem);
