/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between tones and the bits of their labels. modem_kernels.h says what each kernel does.
 *
 * A square constellation is two alphabets of levels, one on each axis. Any other is one alphabet of points.
 */
#include "kernels/decisions.h"
#include "kernels/ratios.h"

#define LEAST_VARIANCE 1e-7f

typedef struct alphabet {
    const labelling *labels; /* a copy on the stack, which stores cannot be thought to change */
    unsigned bits;
    bool is_axis;
} alphabet;

INLINE vcomplex symbol_at(alphabet from, size_t label)
{
    return from.is_axis ? (vcomplex){splat(from.labels->levels[label]), {0}}
                        : splat_complex(from.labels->points[label]);
}

INLINE vfloat power_in(alphabet from, vcomplex value)
{
    return from.is_axis ? value.re * value.re : norm(value);
}

/* -precision |value - symbol|^2, less what all labels share. `pull` is twice precision * value. */
INLINE vfloat label_score(alphabet from, size_t label, vcomplex pull, vfloat precision)
{
    vcomplex symbol = symbol_at(from, label);
    vfloat score = pull.re * symbol.re - precision * power_in(from, symbol);
    return from.is_axis ? score : score + pull.im * symbol.im;
}

INLINE void demap_alphabet(llr *planes, size_t stride, vcomplex pull, vfloat precision, alphabet from)
{
    const size_t count = (size_t)1 << from.bits;
    tournament games;
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++)
        enter_label(&games, label, label_score(from, label, pull, precision), from.bits);
    for (unsigned bit = 0; bit < from.bits; bit++)
        store_steps(planes + (from.bits - 1 - bit) * stride, games.best[bit][0] - games.best[bit][1]);
}

typedef struct soft_tone {
    vcomplex pull;
    vfloat precision;
} soft_tone;

/* For scores in `steps` to the neper. A value or a variance that is not a number says nothing. */
INLINE soft_tone load_soft(const declip_complex *values, const float *variance, float steps)
{
    vfloat precision = steps / (load(variance) + LEAST_VARIANCE);
    vcomplex pull = times(load_complex(values), precision + precision);
    vmask is_sound = vabs(pull.re) + vabs(pull.im) < FAR_AWAY;
    return (soft_tone){only_complex(is_sound, pull), only(is_sound, precision)};
}

INLINE void demap_with(llr *planes, size_t stride, const declip_complex *values, const float *variance,
                       alphabet from, size_t n)
{
    for (size_t start = 0; start < n; start += RUN * LANES) {
        size_t count = vectors_in_run(start, n);
        soft_tone soft[RUN];
        for (size_t v = 0, i = start; v < count; v++, i += LANES)
            soft[v] = load_soft(values + i, variance + i, LLR_UNIT);
        for (size_t v = 0, i = start; v < count; v++, i += LANES) {
            demap_alphabet(planes + i, stride, soft[v].pull, soft[v].precision, from);
            if (from.is_axis)
                demap_alphabet(planes + from.bits * stride + i, stride, (vcomplex){soft[v].pull.im, {0}},
                               soft[v].precision, from);
        }
    }
}

/* Scores are log weights in steps of a float's last bit, so a weight is a score's integer read as a float
 * (Schraudolph). That is right to 3%, far finer than a ratio's step. */
#define STEPS_A_NEPER ((1 << 23) * 1.44269504f)
#define SCORE_OF_ONE (127.0f * (1 << 23))

/* A weight of 2^-40 at least, so that products stay normal numbers. */
#define LEAST_SCORE (87.0f * (1 << 23))

INLINE vfloat posterior_score(alphabet from, size_t label, vcomplex pull, vfloat precision,
                              const vfloat *prior)
{
    vfloat score = label_score(from, label, pull, precision);
    for (unsigned bit = 0; bit < from.bits; bit++)
        if (label >> bit & 1)
            score -= prior[bit] * (STEPS_A_NEPER / LLR_UNIT);
    return score;
}

/* Sums over the labels of their weights, times 1, the symbol and its power. */
typedef struct label_moments {
    vfloat mass;
    vcomplex first;
    vfloat second;
} label_moments;

INLINE label_moments weigh_alphabet(const llr *priors, size_t stride, vcomplex pull, vfloat precision,
                                    alphabet from)
{
    const size_t count = (size_t)1 << from.bits;
    vfloat prior[MAX_LABEL_BITS], best = splat(-FAR_AWAY);
    for (unsigned bit = 0; bit < from.bits; bit++)
        prior[bit] = load_steps(priors + (from.bits - 1 - bit) * stride);
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++)
        best = vmax(posterior_score(from, label, pull, precision, prior), best);
    label_moments sum = {0};
    vfloat lift = SCORE_OF_ONE - best;
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++) {
        vfloat score = posterior_score(from, label, pull, precision, prior) + lift;
        vfloat weight = (vfloat) __builtin_convertvector(at_least(score, LEAST_SCORE), vmask);
        vcomplex symbol = symbol_at(from, label);
        sum.mass += weight;
        sum.first = add(sum.first, times(symbol, weight));
        sum.second += weight * power_in(from, symbol);
    }
    return sum;
}

/* The moments of two independent axes, as those of their points. */
INLINE label_moments join_axes(label_moments re, label_moments im)
{
    return (label_moments){re.mass * im.mass,
                           {re.first.re * im.mass, im.first.re * re.mass},
                           re.second * im.mass + im.second * re.mass};
}

INLINE vfloat weigh_labelled_run(const tone_beliefs *tones, const llr *priors, size_t stride, size_t start,
                                 size_t count, alphabet from)
{
    soft_tone soft[RUN];
    label_moments sums[RUN];
    vfloat total = {0};
    for (size_t v = 0, i = start; v < count; v++, i += LANES)
        soft[v] = load_soft(tones->soft + i, tones->soft_variance + i, STEPS_A_NEPER);
    for (size_t v = 0, i = start; v < count; v++, i += LANES) {
        sums[v] = weigh_alphabet(priors + i, stride, soft[v].pull, soft[v].precision, from);
        if (from.is_axis)
            sums[v] =
                join_axes(sums[v], weigh_alphabet(priors + from.bits * stride + i, stride,
                                                  (vcomplex){soft[v].pull.im, {0}}, soft[v].precision, from));
    }
    for (size_t v = 0, i = start; v < count; v++, i += LANES) {
        vfloat share = only(load(tones->is_data + i) > 0.0f, 1.0f / sums[v].mass);
        vcomplex mean = times(sums[v].first, share);
        vfloat variance = at_least(sums[v].second * share - norm(mean), 0);
        store_complex(tones->mean + i, mean);
        store(tones->variance + i, variance);
        total += variance;
    }
    return total;
}

INLINE void weigh_with(float *sum, tone_beliefs tones, const llr *priors, size_t stride, size_t first,
                       alphabet from, size_t n)
{
    vfloat total = {0};
    for (size_t i = 0; i < n; i += RUN * LANES)
        total += weigh_labelled_run(&tones, priors, stride, first + i, vectors_in_run(i, n), from);
    *sum = sum_lanes(total);
}

/* Calls `job` with the labels' alphabet, whose size is a constant for QPSK to 256-QAM so that loops unroll.
 */
#define WITH_ALPHABET(labels, job, n, ...)                                                                   \
    switch (labels->is_square ? labels->bits : 0) {                                                          \
    case 2:                                                                                                  \
        job(__VA_ARGS__, (alphabet){labels, 1, true}, n);                                                    \
        break;                                                                                               \
    case 4:                                                                                                  \
        job(__VA_ARGS__, (alphabet){labels, 2, true}, n);                                                    \
        break;                                                                                               \
    case 6:                                                                                                  \
        job(__VA_ARGS__, (alphabet){labels, 3, true}, n);                                                    \
        break;                                                                                               \
    case 8:                                                                                                  \
        job(__VA_ARGS__, (alphabet){labels, 4, true}, n);                                                    \
        break;                                                                                               \
    default:                                                                                                 \
        job(__VA_ARGS__, (alphabet){labels, labels->bits, false}, n);                                        \
    }

static void demap(llr *planes, size_t stride, const declip_complex *values, const float *variance,
                  const labelling *labels, size_t n)
{
    const labelling copy = *labels;
    WITH_ALPHABET((&copy), demap_with, n, planes, stride, values, variance)
}

static float weigh_labels(const tone_beliefs *beliefs, const llr *priors, size_t stride,
                          const labelling *labels, size_t first, size_t n)
{
    float sum;
    const labelling copy = *labels;
    WITH_ALPHABET((&copy), weigh_with, n, &sum, *beliefs, priors, stride, first)
    return sum;
}
