/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The kernels of the modem's codes and of its channel estimation. kernels.h has the rules for their arrays.
 */
#pragma once

#include "kernels/kernels.h"

/* A log-likelihood ratio, log(P(0) / P(1)), in steps of 1 / LLR_UNIT. Its sign bit is the likelier bit. */
typedef int8_t llr;

/* One observation or one check gives at most LLR_SURE. Sums saturate at LLR_KNOWN. */
enum { LLR_UNIT = 4, LLR_SURE = 63, LLR_KNOWN = INT8_MAX, CHECK_STEP = 64 };

enum { MAX_AXIS_BITS = 4, VITERBI_STATES = 64, VITERBI_BLOCK = 8 };

/* A constellation of unit power, by label. If `is_square`, the label's high half picks the real level, and
 * its low half the imaginary one. */
typedef struct labelling {
    const declip_complex *points;
    unsigned bits;
    bool is_square;
    float levels[1 << MAX_AXIS_BITS];
} labelling;

/* The bits of one column of a lifted code, as a layer's checks meet them. Check i is on bit (first + i) mod
 * the lifting. `in` goes on, cyclically, for CHECK_STEP values past the lifting. */
typedef struct layer_edge {
    const llr *in;
    llr *out; /* the new posteriors, in the checks' order */
    size_t first;
} layer_edge;

/* A layer of `lifting` parity checks that share no bit. They are taken CHECK_STEP at a time, so `out` and
 * each edge's messages need room for a whole number of steps. */
typedef struct check_layer {
    const layer_edge *edges;
    llr *messages; /* what the checks told their bits last time */
    size_t degree, lifting;
    bool is_first; /* there was no last time */
} check_layer;

/* One OFDM symbol under the model received = channel * (slope * x + offset + distortion) + noise. */
typedef struct tone_model {
    const declip_complex *received, *channel;
    const declip_complex *mean, *offset; /* of x, and the offset above */
    const float *variance;               /* of x */
    const float *noise, *is_observed;
    float noise_scale, slope, distortion;
} tone_model;

/* One OFDM symbol's soft values, and the posterior that its labels make of them. */
typedef struct tone_beliefs {
    const declip_complex *soft;
    const float *soft_variance, *is_data;
    declip_complex *mean;
    float *variance;
} tone_beliefs;

/* The Fisher score and information of a parameter: their ratio is the step to its likeliest value. */
typedef struct fisher_sums {
    float score, information;
} fisher_sums;

/* Sums over the bins, with k the carrier, of matched * conj(channel) and of weight * |channel|^2. */
typedef struct channel_sums {
    declip_complex match, match_k;
    float power, power_k, power_kk;
} channel_sums;

typedef struct modem_kernels {
    /* Replaces the layer's messages, and writes its posteriors. Returns the checks that failed before. */
    size_t (*update_checks)(const check_layer *layer);
    /* Puts `fresh` in the place of `ratios`, there and in the posteriors, as far as saturation lets it. */
    void (*replace_ratios)(llr *posteriors, llr *ratios, const llr *fresh, size_t n);
    void (*subtract_ratios)(llr *out, const llr *posteriors, const llr *ratios, size_t n);
    /* VITERBI_BLOCK steps of a rate 1/2 trellis, with two soft values each that are positive for 1. `signs`
     * is +1 or -1 for the two code bits of each even register. Bit t of a state's `survivors` is the bit
     * that left the register at step t on the best path to it. */
    void (*viterbi_block)(float *metrics, uint8_t *survivors, const float *soft, const float *signs);

    /* Max-log ratios. Bit b of value i, counted from the highest, goes to planes[b * stride + i]. */
    void (*demap)(llr *planes, size_t stride, const declip_complex *values, const float *variance,
                  const labelling *labels, size_t n);
    /* Each point's posterior, from its value and the `priors` of its bits. It is 0 where there is no
     * data. Returns the sum of the variances. */
    float (*weigh_labels)(const tone_beliefs *beliefs, const llr *priors, size_t stride,
                          const labelling *labels, size_t first, size_t n);

    /* x and its variance, from what was received alone, if there is no offset. */
    void (*soften_tones)(declip_complex *soft, float *variance, const tone_model *tones, size_t n);
    /* The same under a message of `ep`, which has an offset and a prior on x. */
    void (*soften_recovered)(declip_complex *soft, float *variance, const tone_model *tones,
                             const declip_complex *drive, float precision, size_t n);
    /* What ep_weigh_tones finds, for the model's own mean and variance. `movement` is left at 0. */
    ep_tone_sums (*accept_beliefs)(declip_complex *residual, const tone_model *tones, const float *is_data,
                                   size_t n);
    /* received / channel, and one over the noise and distortion on that. */
    void (*equalize_tones)(declip_complex *equalized, float *gain, const tone_model *tones, size_t n);
    /* Each bin's expected |received - model|^2. Returns the sums for a change of noise_scale. */
    fisher_sums (*measure_errors)(float *errors, const tone_model *tones, size_t n);
    /* Adds each bin's score and information for a change of its noise. */
    void (*score_noise)(float *score, float *information, const float *errors, const tone_model *tones,
                        size_t n);
    /* The channel's log-likelihood on each bin is -weight |channel - matched / weight|^2. */
    void (*match_channel)(declip_complex *matched, float *weight, const tone_model *tones, size_t n);
    channel_sums (*compare_channel)(const declip_complex *matched, const float *weight,
                                    const declip_complex *channel, size_t n);
    /* The sum of `count` rows, each times its factor. */
    void (*mix_rows)(float *out, const float *rows, size_t stride, const float *factors, size_t count,
                     size_t n);
} modem_kernels;
