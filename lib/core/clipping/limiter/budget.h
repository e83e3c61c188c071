/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Turns the user's limits into an amplitude, from what limiting has cost so far. It lowers the mean power,
 * over which the PAPR is taken, and it spends EVM. */
#pragma once

#include <declip/limiter.h>

/* Over a stretch of the input x, and the change e that was made to it. */
typedef struct change_sums {
    double signal, change; /* their energies */
    double _Complex cross; /* of e times the conjugate of x */
} change_sums;

double output_energy(change_sums sums);

/* What is left after the best single gain on x, and the energy of x with that gain. */
double error_energy(change_sums sums);
double kept_energy(change_sums sums);

typedef struct limit_budget {
    declip_limits limits;
    double lost, weight; /* of the input's energy, in units of its mean power */
    double sparseness;   /* the band's whole span over the width of its parts, which makes for more peaks */
    double debt;         /* the error beyond what is allowed, likewise */
} limit_budget;

bool check_limits(const declip_limits *limits, declip_error *error);

/* `width` is the signal's share of the band. This is the output's mean power over the input's. */
double budget_gain(const limit_budget *self, double width);

/* The limit on the amplitude, where the input has this mean power. */
double budget_peak(const limit_budget *self, double level, double width);

void budget_spend(limit_budget *self, change_sums sums, double level, double width);
