/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between tones and the bits of their labels. modem_kernels.h says what each kernel does.
 *
 * A square constellation is two alphabets of levels, one on each axis. Any other is one alphabet of points.
 */
#include "kernels/decisions.h"
#include "kernels/ratios.h"

typedef struct alphabet {
    const labelling *labels;
    unsigned bits;
    bool is_axis;
} alphabet;

INLINE vcomplex symbol_at(alphabet from, size_t label)
{
    const declip_complex *points = from.labels->points;
    return from.is_axis ? (vcomplex){splat(from.labels->levels[label]), {0}}
                        : (vcomplex){splat(crealf(points[label])), splat(cimagf(points[label]))};
}

INLINE vfloat distance_to(alphabet from, size_t label, vcomplex value)
{
    vcomplex gap = subtract(value, symbol_at(from, label));
    return from.is_axis ? gap.re * gap.re : norm(gap);
}

/* The same knockout tournament as in soft_bits. */
INLINE void demap_alphabet(llr *planes, size_t stride, vcomplex value, vfloat steps, alphabet from)
{
    const size_t count = (size_t)1 << from.bits;
    vfloat least[MAX_LABEL_BITS][2], waiting[MAX_LABEL_BITS + 1];
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++) {
        vfloat winner = distance_to(from, label, value);
        unsigned ones = (unsigned)__builtin_ctzl(~label);
        for (unsigned bit = 0; bit < ones; bit++) {
            least[bit][1] = label >> bit == 1 ? winner : vmin(least[bit][1], winner);
            winner = vmin(winner, waiting[bit]);
        }
        waiting[ones] = winner;
        if (ones < from.bits)
            least[ones][0] = label >> ones == 0 ? winner : vmin(least[ones][0], winner);
    }
    for (unsigned bit = 0; bit < from.bits; bit++)
        store_steps(planes + (from.bits - 1 - bit) * stride, (least[bit][1] - least[bit][0]) * steps);
}

INLINE void demap_with(llr *planes, size_t stride, const declip_complex *values, const float *variance,
                       alphabet from, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex value = load_complex(values + i);
        vfloat steps = (float)LLR_UNIT / load(variance + i);
        demap_alphabet(planes + i, stride, value, steps, from);
        if (from.is_axis)
            demap_alphabet(planes + from.bits * stride + i, stride, (vcomplex){value.im, {0}}, steps, from);
    }
}

INLINE vfloat label_cost(alphabet from, size_t label, vcomplex value, vfloat precision, const vfloat *prior)
{
    vfloat cost = precision * distance_to(from, label, value);
    for (unsigned bit = 0; bit < from.bits; bit++)
        if (label >> bit & 1)
            cost += prior[bit];
    return cost;
}

INLINE point_belief weigh_alphabet(const llr *priors, size_t stride, vcomplex value, vfloat precision,
                                   alphabet from)
{
    const size_t count = (size_t)1 << from.bits;
    vfloat prior[MAX_LABEL_BITS], least = splat(FAR_AWAY), mass = {0}, second = {0};
    for (unsigned bit = 0; bit < from.bits; bit++)
        prior[bit] = load_ratios(priors + (from.bits - 1 - bit) * stride);
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++)
        least = vmin(label_cost(from, label, value, precision, prior), least);
    vcomplex first = {{0}, {0}};
#pragma GCC unroll 16
    for (size_t label = 0; label < count; label++) {
        vfloat weight = vexp(at_most(least - label_cost(from, label, value, precision, prior), 0));
        vcomplex symbol = symbol_at(from, label);
        mass += weight;
        first = add(first, times(symbol, weight));
        second += weight * norm(symbol);
    }
    vfloat share = 1.0f / mass;
    vcomplex mean = times(first, share);
    return (point_belief){mean,
                          at_least(second * share - (from.is_axis ? mean.re * mean.re : norm(mean)), 0)};
}

INLINE void weigh_with(declip_complex *mean, float *posterior_variance, const llr *priors, size_t stride,
                       const declip_complex *values, const float *variance, alphabet from, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex value = load_complex(values + i);
        vfloat precision = 1.0f / at_least(load(variance + i), 1e-9f);
        point_belief belief = weigh_alphabet(priors + i, stride, value, precision, from);
        if (from.is_axis) {
            point_belief im = weigh_alphabet(priors + from.bits * stride + i, stride,
                                             (vcomplex){value.im, {0}}, precision, from);
            belief = (point_belief){{belief.mean.re, im.mean.re}, belief.variance + im.variance};
        }
        store_complex(mean + i, belief.mean);
        store(posterior_variance + i, belief.variance);
    }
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
    WITH_ALPHABET(labels, demap_with, n, planes, stride, values, variance)
}

static void weigh_labels(declip_complex *mean, float *posterior_variance, const llr *priors, size_t stride,
                         const declip_complex *values, const float *variance, const labelling *labels,
                         size_t n)
{
    WITH_ALPHABET(labels, weigh_with, n, mean, posterior_variance, priors, stride, values, variance)
}

static float keep_data(declip_complex *mean, float *variance, const declip_complex *known,
                       const float *is_data, size_t n)
{
    vfloat total = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vmask is_kept = load(is_data + i) > 0.0f;
        vfloat kept = only(is_kept, load(variance + i));
        store_complex(mean + i, add(only_complex(is_kept, load_complex(mean + i)), load_complex(known + i)));
        store(variance + i, kept);
        total += kept;
    }
    return sum_lanes(total);
}
