/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A Kalman filter and smoother for a quantity that drifts at a steady rate, walks at random, and now and then
 * jumps: a gain, a phase or a delay. */
#pragma once

#include <stddef.h>

typedef struct trend {
    double value, rate;
    double value_variance, covariance, rate_variance;
} trend;

/* Moves `steps` ahead. `walk` is the random walk's variance for each step. */
void trend_predict(trend *self, double steps, double walk);

/* Takes a measurement that lies `innovation` above the value. One of infinite variance changes nothing. */
void trend_correct(trend *self, double innovation, double variance);

/* One measurement, and the smoother's result there. */
typedef struct track_point {
    double time, measured, variance;
    double value;
    trend predicted; /* for the backward pass */
} track_point;

typedef struct track_model {
    double rate_variance; /* before any measurement */
    const double *walks;  /* variances for each unit of time, ascending. The likeliest is taken */
    size_t walk_count;
} track_model;

/* Sets each point's value. Returns the rate. */
double track_smooth(track_point *points, size_t count, const track_model *model);
