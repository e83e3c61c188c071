/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The fused loops that VOLK lacks, in one table for each instruction set.
 *
 * Arrays come from an arena, because a kernel reads and writes up to the end of its last vector. Those
 * marked "exact" may be any memory. */
#pragma once

#include <declip/common.h>

enum { MAX_LANES = 16, MAX_AXIS_LEVELS = 64 };

/* Levels on one axis of a constellation, ascending. */
typedef struct axis_levels {
    size_t count;
    float at[MAX_AXIS_LEVELS];
} axis_levels;

/* A constellation of unit power. If `separable`, it is every pair of a real and an imaginary level, except
 * the pairs of two outer ones: square QAM has no outer levels, and the crosses do. */
typedef struct lattice {
    const declip_complex *points;
    size_t count;
    bool separable;
    axis_levels inner[2], outer[2];
} lattice;

/* `ep`, towards the tones: x has precision `precision` about drive / precision, and the clipped signal is
 * slope * x + offset, give or take `spread` in power. Drive and offset are arrays. */
typedef struct ep_tone_prior {
    float precision, slope, spread;
} ep_tone_prior;

/* `ep`, towards the samples: the cost is x_precision |x - r|^2 + z_precision |clip(x) - slope x - t|^2. */
typedef struct ep_sample_prior {
    float x_precision, z_precision, slope;
    float slope_change; /* from the slope that came in */
    float residual_precision;
} ep_sample_prior;

typedef struct ep_tones {
    const declip_complex *equalized, *known;
    const float *gain, *is_data;
    declip_complex *drive, *offset;
    declip_complex *mean, *residual; /* of the posterior */
    declip_complex *soft;            /* each tone as all the evidence but its own constellation has it */
    float *soft_variance;
    declip_complex *r, *t;
    const float *loading; /* each tone's points are this many times the constellation's. May be NULL */
    float *mean_variance; /* the posterior's variance */
} ep_tones;

/* Sums over the tones, with w a tone's precision and tau its posterior variance. */
typedef struct ep_tone_sums {
    float w, tau, w_tau, w2_tau;
    float data_w, data_w2;
    float misfit;   /* |residual|^2, with what tau adds to it */
    float movement; /* |change of the mean|^2 */
} ep_tone_sums;

/* Sums over the samples of the posterior covariance of x and of the scatter e = clip(x) - slope x. */
typedef struct ep_sample_sums {
    float xx, xe, ee;
} ep_sample_sums;

enum { CURVE_KNOTS = 12 };

/* An output whose slope starts at bend[0], and changes by bend[j] at the amplitude j * spacing, less a
 * limiter's. */
typedef struct broken_line {
    declip_complex bend[CURVE_KNOTS];
    float spacing;
    declip_complex limiter_gain;
    float limiter_level;
} broken_line;

/* One Douglas-Rachford step of the LASSO family, on the time side. */
typedef struct shrinkage {
    declip_complex *state, *solution, *reflection;
    const declip_complex *step;      /* what the tones ask for */
    const declip_complex *direction; /* each clip's phase, or NULL if it is free */
    const float *threshold;
    float relaxation;
} shrinkage;

/* The candidates of a greedy search: what each would still explain, and its pivot. */
typedef struct greedy_candidates {
    float *residual, *pivot, *score;
    size_t count;
} greedy_candidates;

typedef struct peak_excess {
    float sum, count, peak; /* of |x| - level where that is positive; the largest |x| */
} peak_excess;

/* The peak canceller interpolates with PEAK_TAPS samples, to one of PEAK_PHASES places between two. It tables
 * its pulse at every PULSE_STEP-th place, and couples each peak with PEAK_NEIGHBOURS on either side. */
enum { PEAK_TAPS = 6, PEAK_PHASES = 64, PULSE_STEP = 8, PEAK_NEIGHBOURS = 4 };

typedef float two_samples __attribute__((vector_size(16), aligned(4), may_alias));

typedef struct peak_search {
    const declip_complex *samples; /* periodic, and continued for PEAK_TAPS at each end */
    const float *taps;             /* for each phase, each tap twice */
    float *powers;                 /* scratch: two for each sample, with two more before and 64 after */
} peak_search;

/* An envelope's local maxima, in order of time. */
typedef struct peak_list {
    size_t count, stride;
    int32_t *place; /* in phases, from the sample before the first */
    declip_complex *direction;
    float *height;
    float *coupling, *scratch; /* PEAK_NEIGHBOURS rows and three, each with zeros before it */
} peak_list;

typedef struct peak_pulse {
    const declip_complex *shape; /* from its centre, where it is 1 */
    size_t length;
    float energy; /* of its bins */
} peak_pulse;

/* Of two windows in a row, each less its own mean. */
typedef struct repeat_sums {
    declip_complex mean, covariance;
    float variance;
} repeat_sums;

typedef struct power_sums {
    float sum, peak;
} power_sums;

/* Sums over the observed bins, with k the carrier, e the expected value and g what was received less e. */
typedef struct fit_sums {
    float count;
    float power, power_k, power_kk; /* |e|^2, times 1, k and k^2 */
    float along, across, across_k;  /* the parts of g * conj(e) */
    float error;                    /* |g|^2 */
} fit_sums;

/* A filter at `phases` + 1 even steps from one input sample to the next, each a row of `length` taps. */
typedef struct polyphase_bank {
    const float *taps;
    size_t phases, length; /* the length is a multiple of MAX_LANES */
    uint64_t step;         /* input samples from one output to the next, with 32 bits of fraction */
} polyphase_bank;

typedef struct kernel_set {
    const char *name;
    const struct modem_kernels *modem;     /* in modem_kernels.h */
    const struct limiter_kernels *limiter; /* in limiter_kernels.h */

    /* What suppressing x to `level` adds to it. Returns the samples clipped, or -1 if x is not finite. */
    long (*suppress_peaks)(declip_complex *clips, const declip_complex *x, float level, size_t n);
    peak_excess (*measure_peaks)(const declip_complex *x, float level, size_t n);
    /* Lists the maxima that are above about `floor`. Returns the highest, or 0. */
    float (*find_peaks)(peak_list *peaks, const peak_search *search, float floor, size_t n);
    /* The least pulses that take every peak down to `level`, by projected Jacobi sweeps. */
    const float *(*size_pulses)(const peak_list *peaks, const peak_pulse *pulse, float level, int sweeps);
    /* out = base + scale * weight * change. `out` and `base` are exact. */
    void (*add_weighted)(declip_complex *out, const declip_complex *base, const declip_complex *change,
                         const float *weight, float scale, size_t n);

    /* received / channel, or 0 where its power is not below `limit`. Exact. */
    void (*equalize)(declip_complex *out, const declip_complex *received, const declip_complex *channel,
                     float limit, size_t n);
    /* out = scale * equalized, gain = passband * |channel|^2. Both are 0 where `equalized` is 0 or not
     * below `limit`. Returns the sum of the gains. The inputs but `passband` are exact. */
    float (*observe)(declip_complex *out, float *gain, const declip_complex *equalized,
                     const declip_complex *channel, const float *passband, float scale, float limit,
                     size_t n);

    /* equalized - correction where `keep` is not 0 and that is finite, else 0. All but `keep` are exact. */
    void (*compensate)(declip_complex *out, const declip_complex *equalized, const declip_complex *correction,
                       const float *keep, size_t n);
    /* scale * equalized * gain / (gain + 1): each tone shrunk by its share of noise. */
    void (*wiener)(declip_complex *out, const declip_complex *equalized, const float *gain, float scale,
                   size_t n);

    void (*nearest_points)(float *labels, const declip_complex *values, const lattice *points, size_t n);
    /* Bit b of value i, counted from the highest, goes to llrs[b * stride + i]. */
    void (*soft_bits)(float *llrs, size_t stride, const declip_complex *values, const float *precision,
                      const lattice *points, unsigned bits, size_t n);

    /* The unit vector opposite to x, and level - |x|. */
    void (*oppose)(declip_complex *direction, float *headroom, const declip_complex *x, float level,
                   size_t n);
    /* step = scale * share * (wanted - scale * spectrum). If `capped`, share limits the size instead. */
    void (*pull_tones)(declip_complex *step, const declip_complex *spectrum, const declip_complex *wanted,
                       const float *share, float scale, bool capped, size_t n);
    /* Returns the squared distance between the two sides' solutions. */
    float (*shrink_samples)(const shrinkage *work, size_t n);

    /* The number of values whose size is below `limit`, which NaN is not. */
    size_t (*count_below)(const float *values, float limit, size_t n);
    /* Twice the real Gram matrix's column `chosen`, for clips at `samples` along `axes`. */
    void (*gram_column)(float *column, const declip_complex *gram, size_t grid, const uint32_t *samples,
                        const declip_complex *axes, size_t chosen, size_t n);
    /* Scores each candidate with residual^2 / pivot - log(pivot). Returns the best. */
    size_t (*greedy_score)(const greedy_candidates *candidates);
    /* Turns row `depth` of `factor`, which holds the Gram column of `chosen`, into its Cholesky row. */
    void (*greedy_update)(const greedy_candidates *candidates, float *factor, size_t stride, size_t depth,
                          size_t chosen);

    ep_tone_sums (*ep_weigh_tones)(const ep_tones *tones, ep_tone_prior prior, const lattice *points,
                                   size_t n);
    /* Writes r and t for the `grid` tones, of which the first n have a mean and a residual. */
    void (*ep_send_to_samples)(const ep_tones *tones, ep_tone_prior prior, ep_sample_prior next, size_t n,
                               size_t grid);
    /* Replaces r with E[x] - r, and t with E[clip(x) - slope x] - t. Both come and go times 1 / `scale`. */
    ep_sample_sums (*ep_weigh_samples)(declip_complex *r, declip_complex *t, ep_sample_prior prior,
                                       float scale, float level, size_t n);
    /* Moves drive and offset by `share` towards the reply. r and t hold the DFTs of those two changes. */
    void (*ep_send_to_tones)(const ep_tones *tones, ep_tone_prior prior, ep_sample_prior sent,
                             ep_tone_prior reply, float share, size_t n, size_t grid);

    /* Gives each sample the line's output for its amplitude, turned by its own phase. */
    void (*shape_envelope)(declip_complex *samples, const broken_line *line, size_t n);
    /* The same for each of the `knots` lines that are `scale` at one knot and 0 at the others. */
    void (*split_envelope)(declip_complex *const *shares, size_t knots, const declip_complex *samples,
                           float knots_in_unit, float scale, size_t n);
    /* For each row, the sum of weight * x * conj(row). */
    void (*weighted_dots)(declip_complex *sums, const declip_complex *x, declip_complex *const *rows,
                          size_t count, const float *weight, size_t n);

    /* Samples that are not finite, or whose sums would not be, become 0. Exact. */
    void (*copy_finite)(declip_complex *out, const declip_complex *in, size_t n);
    /* out[i] = (in[i] - offset) * scale * exp(j (phase + step * i)). Exact. */
    void (*rotate)(declip_complex *out, const declip_complex *in, declip_complex offset, float scale,
                   double phase, double step, size_t n);
    /* The energy of `n` samples, a multiple of MAX_LANES, and at least the largest square of an I or a Q. */
    power_sums (*measure_power)(const declip_complex *x, size_t n);
    repeat_sums (*measure_repeat)(const declip_complex *x, size_t lag);
    /* Compares bins with channel * reference. Exact. */
    fit_sums (*fit_reference)(const declip_complex *bins, const declip_complex *channel,
                              const declip_complex *reference, size_t n);

    /* Filters the samples from `time` on, and from each step after it, for `n` outputs. Exact. */
    void (*polyphase)(declip_complex *out, const float *re, const float *im, const polyphase_bank *bank,
                      uint64_t time, size_t n);
} kernel_set;

/* The set that declip_kernels_in_use names. */
const kernel_set *kernels_select(declip_error *error);

/* The sets that this CPU runs, best first and "plain" last. NULL past the last. */
const kernel_set *kernels_at(size_t index);
