/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A Kalman smoother for one quantity that wanders, drifts at a steady rate, and now and then jumps. */
#ifndef RECEIVER_SMOOTHER_H
#define RECEIVER_SMOOTHER_H

#include "support/arena.h"

/* One measurement of it, and the result there. */
typedef struct track_point {
    double time, measured, variance;
    double value;

    /* The filter's prediction and its covariance, for the backward pass. */
    double predicted, value_variance, covariance;
} track_point;

typedef struct track_model {
    double rate_variance;  /* of the rate, before any measurement */
    const double *wanders; /* variances for each unit of time, ascending. The likeliest is taken */
    size_t wander_count;
} track_model;

/* Sets each point's value. Returns the rate. */
double track_smooth(track_point *points, size_t count, const track_model *model);

#endif
