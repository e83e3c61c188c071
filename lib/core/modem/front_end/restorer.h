/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Restores the values that saturated the converter, at the radio's rate, before the resampler blurs them.
 *
 * A radio that samples faster than the modem leaves part of its band empty, and that part serves as the
 * paper's reserved tones. Expectation propagation goes to and fro between the samples, where a saturated
 * value lies somewhere beyond its rail, and the spectrum, where a Wiener filter keeps what stands over the
 * error. The filter is learnt from each block, so the signal may be off centre, or have neighbours. */
#pragma once

#include "kernels/kernels.h"
#include "modem/front_end/rails.h"
#include "modem/front_end/sample_run.h"
#include "support/fft.h"

/* A value on a rail, in a block that has been tapered. */
typedef struct saturated_value {
    uint32_t index; /* among the I and Q values */
    float side, bound;
} saturated_value;

typedef struct restorer {
    const kernel_set *kernels;
    double rate_ratio;
    size_t length, margin; /* of a block, and of each of its ends, which only serve the part between them */
    const fft *plans;
    float *taper, *gains;
    tail_moments *tails;
    saturated_value *saturated;
    size_t saturated_count;
    declip_complex *held, *upright, *estimate, *predicted, *extrinsic, *spectrum;
    size_t filled; /* of `held` */

    /* While nothing saturates, it looks only now and then, and when the power rises. */
    float clean_energy;
    size_t unseen;

    rails limits; /* of the last block */
} restorer;

/* `rate_ratio` is the input's sample rate over the modem's. */
void restorer_init(restorer *self, arena *memory, const kernel_set *kernels, double rate_ratio);

/* The samples must be finite. It holds back at most `length` of them. */
sample_run restorer_take(restorer *self, sample_run *in);
sample_run restorer_flush(restorer *self);
