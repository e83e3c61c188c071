/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the rest of the core knows of a plan.
 *
 * Inside the core, bins go into a transform as they stand, followed by zeros up to the grid's length. That
 * only turns the phase of each time sample, which clipping ignores, and it saves every shift. */
#pragma once

#include <declip/plan.h>

#include "kernels/kernels.h"
#include "support/error.h"
#include "support/fft.h"

struct declip_plan {
    arena memory;
    declip_plan_options options;
    const kernel_set *kernels;

    size_t bins, grid; /* fft_len, and the clipper's samples in a symbol */
    const fft *grid_fft;
    uint8_t *roles;
    float *is_data, *is_reserved, *passband; /* 1 or 0 for each bin, and 0 up to `grid` */

    double point_power, mean_power;
    lattice unit_points;

    /* The distortion's power spread evenly over this many bins has its density on the data tones. */
    double distortion_bins;
    float *is_level; /* the bins on which it has about that density */
};

static inline size_t plan_bin(const declip_plan *plan, int carrier)
{
    return (size_t)(carrier + plan->options.fft_len / 2);
}

static inline size_t plan_data_bin(const declip_plan *plan, size_t index)
{
    return plan_bin(plan, plan->options.data_carriers[index]);
}

/* Multiplies each bin by gain * exp(j (phase + slope * carrier)), in place if you like. */
static inline void turn_bins(const declip_plan *plan, declip_complex *out, const declip_complex *bins,
                             double gain, double phase, double slope)
{
    plan->kernels->rotate(out, bins, 0, (float)gain, phase - slope * (double)plan->bins / 2, slope,
                          plan->bins);
}

/* For plans, and for what is made without one. */
bool check_fft_len(int fft_len, declip_error *error);

/* A symbol with its pilots, and 0 on every other bin. */
void place_pilots(const declip_plan *plan, declip_complex *bins);

/* Finds the constellation's rows and columns, if it has them. `points` must outlive the result. */
void lattice_describe(lattice *result, const declip_complex *points, size_t count);
