/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What received tones say of their channel and their noise. modem_kernels.h says what each kernel does. */
#include "kernels/ep_tones.h"
#include "kernels/modem_kernels.h"

/* Keeps a null of the channel divisible. Received bins are scaled to about unit power. */
#define LEAST_CHANNEL_POWER 1e-12f

enum { LONGEST_RUN = 6 };

/* One over the variance of a bin about the model, or 0 if it was not observed. */
INLINE vfloat tone_precision(const tone_model *tones, vcomplex channel, size_t i)
{
    vfloat variance = tones->noise_scale * load(tones->noise + i) + tones->distortion * norm(channel);
    return load(tones->is_observed + i) / (variance + TINY);
}

INLINE vcomplex expected_tone(const tone_model *tones, size_t i)
{
    return add(scaled(load_complex(tones->mean + i), tones->slope), load_complex(tones->offset + i));
}

static void soften_tones(declip_complex *soft, float *variance, const tone_model *model, size_t n)
{
    const tone_model tones = *model;
    const float boost = 1 / tones.slope;
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex received = load_complex(tones.received + i), channel = load_complex(tones.channel + i);
        vfloat inverse = boost / (norm(channel) + LEAST_CHANNEL_POWER);
        vfloat noise = tones.noise_scale * load(tones.noise + i);
        store_complex(soft + i, times(correlate(received, channel), inverse));
        store(variance + i, boost * (noise * inverse + boost * tones.distortion));
    }
}

/* `seen` is w (received / channel - offset), and w is the precision of that difference. */
typedef struct tone_evidence {
    vcomplex seen;
    vfloat w;
} tone_evidence;

INLINE tone_evidence evidence_of(const tone_model *tones, size_t i)
{
    vcomplex received = load_complex(tones->received + i), channel = load_complex(tones->channel + i);
    vfloat precision = tone_precision(tones, channel, i), w = norm(channel) * precision;
    vcomplex matched = times(correlate(received, channel), precision);
    return (tone_evidence){subtract(matched, times(load_complex(tones->offset + i), w)), w};
}

static void soften_recovered(declip_complex *soft, float *variance, const tone_model *model,
                             const declip_complex *drive, float precision, size_t n)
{
    const tone_model tones = *model;
    for (size_t i = 0; i < n; i += LANES) {
        tone_evidence tone = evidence_of(&tones, i);
        vfloat spread = 1.0f / (precision + tones.slope * tones.slope * tone.w);
        store_complex(soft + i, times(add(load_complex(drive + i), scaled(tone.seen, tones.slope)), spread));
        store(variance + i, spread);
    }
}

static ep_tone_sums accept_beliefs(declip_complex *residual, const tone_model *model, const float *is_data,
                                   size_t n)
{
    const tone_model tones = *model;
    tone_totals sum = {0};
    for (size_t i = 0; i < n; i += LANES) {
        tone_evidence tone = evidence_of(&tones, i);
        vcomplex gap = subtract(tone.seen, times(load_complex(tones.mean + i), tones.slope * tone.w));
        add_tone(&sum, tone.w, load(tones.variance + i), gap, load(is_data + i) > 0.0f);
        store_complex(residual + i, gap);
    }
    return sum_totals(sum, tones.slope);
}

static void equalize_tones(declip_complex *equalized, float *gain, const tone_model *model, size_t n)
{
    const tone_model tones = *model;
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex received = load_complex(tones.received + i), channel = load_complex(tones.channel + i);
        vcomplex matched = correlate(received, channel);
        store_complex(equalized + i, times(matched, 1.0f / (norm(channel) + LEAST_CHANNEL_POWER)));
        store(gain + i, norm(channel) * tone_precision(&tones, channel, i));
    }
}

static fisher_sums measure_errors(float *errors, const tone_model *model, size_t n)
{
    const tone_model tones = *model;
    vfloat score = {0}, information = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex channel = load_complex(tones.channel + i);
        vcomplex gap =
            subtract(load_complex(tones.received + i), multiply(channel, expected_tone(&tones, i)));
        vfloat error = norm(gap) + tones.slope * tones.slope * norm(channel) * load(tones.variance + i);
        vfloat precision = tone_precision(&tones, channel, i), share = precision * load(tones.noise + i);
        store(errors + i, error);
        score += share * (precision * error - 1.0f);
        information += share * share;
    }
    return (fisher_sums){sum_lanes(score), sum_lanes(information)};
}

static void score_noise(float *score, float *information, const float *errors, const tone_model *model,
                        size_t n)
{
    const tone_model tones = *model;
    for (size_t i = 0; i < n; i += LANES) {
        vfloat precision = tone_precision(&tones, load_complex(tones.channel + i), i);
        vfloat share = precision * tones.noise_scale;
        store(score + i, load(score + i) + share * (precision * load(errors + i) - 1.0f));
        store(information + i, load(information + i) + share * share);
    }
}

static void match_channel(declip_complex *matched, float *weight, const tone_model *model, size_t n)
{
    const tone_model tones = *model;
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex received = load_complex(tones.received + i), expected = expected_tone(&tones, i);
        vfloat precision = tone_precision(&tones, load_complex(tones.channel + i), i);
        store_complex(matched + i, times(correlate(received, expected), precision));
        store(weight + i,
              precision * (norm(expected) + tones.slope * tones.slope * load(tones.variance + i)));
    }
}

static channel_sums compare_channel(const declip_complex *matched, const float *weight,
                                    const declip_complex *channel, size_t n)
{
    vcomplex match = {{0}, {0}}, match_k = match;
    vfloat power = {0}, power_k = {0}, power_kk = {0}, carrier = (vfloat){LANE_NUMBERS} - (float)n / 2;
    for (size_t i = 0; i < n; i += LANES, carrier += (float)LANES) {
        vcomplex gain = only_complex(live_lanes(i, n), load_complex(channel + i)),
                 seen = load_complex(matched + i);
        vcomplex product = correlate(seen, gain);
        vfloat weighted = load(weight + i) * norm(gain);
        match = add(match, product);
        match_k = add(match_k, times(product, carrier));
        power += weighted;
        power_k += weighted * carrier;
        power_kk += weighted * carrier * carrier;
    }
    return (channel_sums){sum_complex(match), sum_complex(match_k), sum_lanes(power), sum_lanes(power_k),
                          sum_lanes(power_kk)};
}

/* As many whole runs of `vectors` as there are from `i` on. Each has its own sum, so none waits for another.
 */
INLINE size_t mix_runs(float *out, const float *rows, size_t stride, const float *factors, size_t count,
                       size_t i, size_t n, size_t vectors)
{
    for (; i + (vectors - 1) * LANES < n; i += vectors * LANES) {
        vfloat sums[LONGEST_RUN] = {{0}};
        for (size_t row = 0; row < count; row++)
#pragma GCC unroll 6
            for (size_t v = 0; v < vectors; v++)
                sums[v] += factors[row] * load(rows + row * stride + i + v * LANES);
#pragma GCC unroll 6
        for (size_t v = 0; v < vectors; v++)
            store(out + i + v * LANES, sums[v]);
    }
    return i;
}

static void mix_rows(float *out, const float *rows, size_t stride, const float *factors, size_t count,
                     size_t n)
{
    size_t done = mix_runs(out, rows, stride, factors, count, 0, n, LONGEST_RUN);
    done = mix_runs(out, rows, stride, factors, count, done, n, LONGEST_RUN / 2);
    mix_runs(out, rows, stride, factors, count, done, n, 1);
}
