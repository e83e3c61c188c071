/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between tones and the bits of their labels. modem_kernels.h says what each kernel does.
 *
 * A square constellation is two alphabets of levels, one on each axis. Any other is one alphabet of points.
 */
#include "kernels/decisions.h"
#include "kernels/ratios.h"

#define LEAST_VARIANCE 1e-9f

typedef struct alphabet {
    const labelling *labels; /* a copy on the stack, which stores cannot be thought to change */
    unsigned bits;
    bool is_axis;
} alphabet;

INLINE vcomplex symbol_at(alphabet from, size_t label)
{
    const declip_complex *points = from.labels->points;
    return from.is_axis ? (vcomplex){splat(from.labels->levels[label]), {0}}
                        : (vcomplex){splat(crealf(points[label])), splat(cimagf(points[label]))};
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

/* The same knockout tournament as in soft_bits. */
INLINE void demap_alphabet(llr *planes, size_t stride, vcomplex pull, vfloat precision, alphabet from)
{
    const size_t count = (size_t)1 << from.bits;
    vfloat best[MAX_LABEL_BITS][2], waiting[MAX_LABEL_BITS + 1];
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++) {
        vfloat winner = label_score(from, label, pull, precision);
        unsigned ones = (unsigned)__builtin_ctzl(~label);
        for (unsigned bit = 0; bit < ones; bit++) {
            best[bit][1] = label >> bit == 1 ? winner : vmax(best[bit][1], winner);
            winner = vmax(winner, waiting[bit]);
        }
        waiting[ones] = winner;
        if (ones < from.bits)
            best[ones][0] = label >> ones == 0 ? winner : vmax(best[ones][0], winner);
    }
    for (unsigned bit = 0; bit < from.bits; bit++)
        store_steps(planes + (from.bits - 1 - bit) * stride, best[bit][0] - best[bit][1]);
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
    for (size_t i = 0; i < n; i += LANES) {
        soft_tone tone = load_soft(values + i, variance + i, LLR_UNIT);
        demap_alphabet(planes + i, stride, tone.pull, tone.precision, from);
        if (from.is_axis)
            demap_alphabet(planes + from.bits * stride + i, stride, (vcomplex){tone.pull.im, {0}},
                           tone.precision, from);
    }
}

/* Scores are log weights in steps of a float's last bit, so a weight is a score's integer read as a float
 * (Schraudolph). That is right to 3%, far finer than a ratio's step. */
#define STEPS_A_NEPER ((1 << 23) * 1.44269504f)
#define SCORE_OF_ONE (127.0f * (1 << 23))

/* A weight of 2^-60 at least, so that products stay normal numbers. */
#define LEAST_SCORE (67.0f * (1 << 23))

/* A ratio of LLR_KNOWN counts this many times, so that it overrules even a tone that is sure. */
#define CERTAINTY 4.0f

INLINE vfloat load_prior(const llr *from)
{
    const float scale = STEPS_A_NEPER / LLR_UNIT;
    vfloat steps = load_steps(from);
    return steps * pick(vabs(steps) >= (float)LLR_KNOWN, splat(CERTAINTY * scale), splat(scale));
}

INLINE vfloat posterior_score(alphabet from, size_t label, vcomplex pull, vfloat precision,
                              const vfloat *prior)
{
    vfloat score = label_score(from, label, pull, precision);
    for (unsigned bit = 0; bit < from.bits; bit++)
        if (label >> bit & 1)
            score -= prior[bit];
    return score;
}

INLINE point_belief weigh_alphabet(const llr *priors, size_t stride, vcomplex pull, vfloat precision,
                                   alphabet from)
{
    const size_t count = (size_t)1 << from.bits;
    vfloat prior[MAX_LABEL_BITS], best = splat(-FAR_AWAY), mass = {0}, second = {0};
    for (unsigned bit = 0; bit < from.bits; bit++)
        prior[bit] = load_prior(priors + (from.bits - 1 - bit) * stride);
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++)
        best = vmax(posterior_score(from, label, pull, precision, prior), best);
    vcomplex first = {{0}, {0}};
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++) {
        vfloat score = posterior_score(from, label, pull, precision, prior) - best + SCORE_OF_ONE;
        vfloat weight = (vfloat) __builtin_convertvector(at_least(score, LEAST_SCORE), vmask);
        vcomplex symbol = symbol_at(from, label);
        mass += weight;
        first = add(first, times(symbol, weight));
        second += weight * power_in(from, symbol);
    }
    vfloat share = 1.0f / mass;
    vcomplex mean = times(first, share);
    return (point_belief){mean, second * share - power_in(from, mean)};
}

INLINE void weigh_with(float *sum, tone_beliefs tones, const llr *priors, size_t stride, size_t first,
                       alphabet from, size_t n)
{
    vfloat total = {0};
    for (size_t i = first; i < first + n; i += LANES) {
        soft_tone tone = load_soft(tones.soft + i, tones.soft_variance + i, STEPS_A_NEPER);
        point_belief belief = weigh_alphabet(priors + i, stride, tone.pull, tone.precision, from);
        if (from.is_axis) {
            point_belief im = weigh_alphabet(priors + from.bits * stride + i, stride,
                                             (vcomplex){tone.pull.im, {0}}, tone.precision, from);
            belief = (point_belief){{belief.mean.re, im.mean.re}, belief.variance + im.variance};
        }
        vmask is_data = load(tones.is_data + i) > 0.0f;
        vfloat variance = only(is_data, at_least(belief.variance, 0));
        store_complex(tones.mean + i, add(only_complex(is_data, belief.mean), load_complex(tones.known + i)));
        store(tones.variance + i, variance);
        total += variance;
    }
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
