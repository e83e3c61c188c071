/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/smoother.h"

#include "support/numeric.h"

/* An innovation whose square is this many times its variance is a jump. */
static const double JUMP = 20;

/* Twice the log-likelihood that a faster wander must gain, to be believed. */
static const double WANDER_PENALTY = 2;

/* Of the first value, of which nothing is assumed. */
static const double START_VARIANCE = 100;

/* The forward pass. Returns -2 log-likelihood, but for a constant. */
static double filter(track_point *points, size_t count, double rate_variance, double wander, double *rate)
{
    double value = points[0].value, value_variance = START_VARIANCE, covariance = 0, cost = 0, volume = 1;
    *rate = 0;
    for (size_t i = 0; i < count; i++) {
        track_point *point = &points[i];
        double step = i ? point->time - point[-1].time : 0;
        value += step * *rate;
        value_variance += step * (2 * covariance + step * rate_variance + wander);
        covariance += step * rate_variance;
        double innovation = point->measured - value, square = innovation * innovation;
        if (square > JUMP * (value_variance + point->variance)) {
            value_variance += square;
            cost += JUMP / 2;
        }
        point->predicted = value;
        point->value_variance = value_variance;
        point->covariance = covariance;

        double precision = 1 / (value_variance + point->variance), kept = point->variance * precision;
        cost += square * precision;
        volume *= kept;
        if (volume < 1e-100 || i + 1 == count) {
            cost -= log(volume);
            volume = 1;
        }
        value += value_variance * precision * innovation;
        *rate += covariance * precision * innovation;
        rate_variance -= covariance * covariance * precision;
        covariance *= kept;
        value_variance *= kept;
    }
    return cost;
}

/* The backward pass of Bryson and Frazier, which inverts no matrix. */
static void smooth_back(track_point *points, size_t count)
{
    double value_adjoint = 0, rate_adjoint = 0;
    for (size_t i = count; i--;) {
        track_point *point = &points[i];
        rate_adjoint += i + 1 < count ? (point[1].time - point->time) * value_adjoint : 0;
        double explained = point->value_variance * value_adjoint + point->covariance * rate_adjoint;
        value_adjoint +=
            (point->measured - point->predicted - explained) / (point->value_variance + point->variance);
        point->value =
            point->predicted + point->value_variance * value_adjoint + point->covariance * rate_adjoint;
    }
}

double track_smooth(track_point *points, size_t count, const track_model *model)
{
    double rate, least = INFINITY;
    size_t best = 0;
    for (size_t i = 0; model->wander_count > 1 && i < model->wander_count; i++) {
        double cost =
            filter(points, count, model->rate_variance, model->wanders[i], &rate) + (i > 0) * WANDER_PENALTY;
        best = cost < least ? i : best;
        least = fmin(cost, least);
    }
    filter(points, count, model->rate_variance, model->wanders[best], &rate);
    smooth_back(points, count);
    return rate;
}
