/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/kalman.h"

#include <math.h>

/* An innovation whose square is this many times its variance is a jump. */
static const double JUMP = 20;

/* Twice the log-likelihood that a faster walk must gain, to be believed. */
static const double WALK_PENALTY = 2;

/* Of the first value, of which nothing is assumed. */
static const double START_VARIANCE = 100;

void trend_predict(trend *self, double steps, double walk)
{
    self->value += steps * self->rate;
    self->value_variance += steps * (2 * self->covariance + steps * self->rate_variance + walk);
    self->covariance += steps * self->rate_variance;
}

void trend_correct(trend *self, double innovation, double variance)
{
    if (isinf(variance))
        return;
    double precision = 1 / (self->value_variance + variance), kept = variance * precision;
    self->value += self->value_variance * precision * innovation;
    self->rate += self->covariance * precision * innovation;
    self->rate_variance -= self->covariance * self->covariance * precision;
    self->covariance *= kept;
    self->value_variance *= kept;
}

/* The forward pass. Returns -2 log-likelihood, but for a constant. */
static double filter(track_point *points, size_t count, double rate_variance, double walk, double *rate)
{
    trend state = {
        .value = points[0].value, .value_variance = START_VARIANCE, .rate_variance = rate_variance};
    double cost = 0, volume = 1; /* a product, which spares a logarithm for each point */
    for (size_t i = 0; i < count; i++) {
        track_point *point = &points[i];
        trend_predict(&state, i ? point->time - point[-1].time : 0, walk);
        double innovation = point->measured - state.value, square = innovation * innovation;
        if (square > JUMP * (state.value_variance + point->variance)) {
            state.value_variance += square;
            cost += JUMP / 2;
        }
        point->predicted = state;

        double precision = 1 / (state.value_variance + point->variance);
        cost += square * precision;
        volume *= point->variance * precision;
        if (volume < 1e-100 || i + 1 == count) {
            cost -= log(volume);
            volume = 1;
        }
        trend_correct(&state, innovation, point->variance);
    }
    *rate = state.rate;
    return cost;
}

/* The backward pass of Bryson and Frazier, which inverts no matrix. */
static void smooth_back(track_point *points, size_t count)
{
    double value_adjoint = 0, rate_adjoint = 0;
    for (size_t i = count; i--;) {
        track_point *point = &points[i];
        const trend *prior = &point->predicted;
        rate_adjoint += i + 1 < count ? (point[1].time - point->time) * value_adjoint : 0;
        double explained = prior->value_variance * value_adjoint + prior->covariance * rate_adjoint;
        value_adjoint +=
            (point->measured - prior->value - explained) / (prior->value_variance + point->variance);
        point->value =
            prior->value + prior->value_variance * value_adjoint + prior->covariance * rate_adjoint;
    }
}

double track_smooth(track_point *points, size_t count, const track_model *model)
{
    double rate, least = INFINITY;
    size_t best = 0;
    for (size_t i = 0; model->walk_count > 1 && i < model->walk_count; i++) {
        double cost =
            filter(points, count, model->rate_variance, model->walks[i], &rate) + (i > 0) * WALK_PENALTY;
        best = cost < least ? i : best;
        least = fmin(cost, least);
    }
    filter(points, count, model->rate_variance, model->walks[best], &rate);
    smooth_back(points, count);
    return rate;
}
