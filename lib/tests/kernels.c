/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tests each vector kernel set against the plain one, and the plain one's approximations against libm.
 * It needs only the C library, so that it can be cross-compiled. An argument names a set that must be there.
 */
#include "kernels/kernels.h"

#include <declip/constellation.h>

#include "plan/labelling.h"
#include "plan/plan_internal.h"
#include "support/random.h"

#include <stdalign.h>
#include <stdio.h>
#include <string.h>

enum { ROOM = 320, ARRAYS = 12, RESULTS = 16, GREEDY_DEPTH = 3 };

/* A kernel's arguments and all that it gives back. Every one starts from the same seeded values. */
typedef struct bench {
    alignas(64) declip_complex z[ARRAYS][ROOM];
    alignas(64) float x[ARRAYS][ROOM];
    float results[RESULTS];
} bench;

typedef void (*exercise)(const kernel_set *kernels, bench *b, const lattice *points, size_t n);

static void fill(bench *b, size_t n)
{
    random_stream random = random_start(RANDOM_NOISE, 1, n);
    memset(b, 0, sizeof *b);
    for (size_t a = 0; a < ARRAYS; a++)
        for (size_t i = 0; i < n; i++) {
            b->z[a][i] = random_normal(&random);
            b->x[a][i] = 0.1f + power_of(random_normal(&random));
        }
}

#define KEEP(b, value)                                                                                       \
    do {                                                                                                     \
        __typeof__(value) kept = (value);                                                                    \
        memcpy((b)->results, &kept, sizeof kept);                                                            \
    } while (0)

static void clipping(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    KEEP(b, kernels->measure_peaks(b->z[0], 1, n));
    b->results[4] = (float)kernels->suppress_peaks(b->z[1], b->z[0], 1, n);
    kernels->add_weighted(b->z[2], b->z[3], b->z[4], b->x[0], 0.5f, n);
    kernels->oppose(b->z[5], b->x[1], b->z[0], 1, n);
    b->z[6][n / 2] = NAN;
    b->results[5] = (float)kernels->suppress_peaks(b->z[7], b->z[6], 1, n);
    kernels->copy_finite(b->z[6], b->z[6], n);
    memset(b->z[7], 0, sizeof b->z[7]);
}

static void equalizing(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    b->z[1][0] = 0;
    b->z[0][n - 1] = INFINITY;
    kernels->equalize(b->z[0], b->z[0], b->z[1], 1e4f, n);
    b->results[0] = kernels->observe(b->z[2], b->x[0], b->z[0], b->z[1], b->x[1], 2, 1e4f, n);
    kernels->compensate(b->z[3], b->z[0], b->z[4], b->x[0], n);
    kernels->wiener(b->z[5], b->z[0], b->x[0], 3, n);
}

static void deciding(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    kernels->nearest_points(b->x[0], b->z[0], points, n);
    kernels->soft_bits(b->x[2], ROOM, b->z[0], b->x[1], points, (unsigned)__builtin_ctzl(points->count), n);
}

static void shrinking(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    for (int held = 0; held < 2; held++) {
        kernels->pull_tones(b->z[0], b->z[1], b->z[2], b->x[0], 0.3f, held, n);
        shrinkage work = {b->z[3], b->z[4], b->z[5], b->z[0], held ? b->z[6] : NULL, b->x[1], 1.5f};
        b->results[held] = kernels->shrink_samples(&work, n);
    }
    b->results[2] = (float)kernels->count_below(b->x[2], 1, n);
}

static void searching(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    alignas(64) uint32_t samples[ROOM] = {0};
    for (uint32_t i = 0; i < n; i++) {
        samples[i] = i;
        b->x[1][i] += 400;
    }
    greedy_candidates open = {b->x[0], b->x[1], b->x[2], n};
    for (size_t depth = 0; depth < smaller(GREEDY_DEPTH, n - 1); depth++) {
        size_t best = kernels->greedy_score(&open);
        b->results[depth] = (float)best;
        kernels->gram_column(b->x[3 + depth], b->z[0], n, samples, b->z[1], best, n);
        kernels->greedy_update(&open, b->x[3], ROOM, depth, best);
    }
}

static ep_tones tones_in(bench *b)
{
    return (ep_tones){b->z[0], b->z[1], b->x[0], b->x[1], b->z[2], b->z[3], b->z[4],
                      b->z[5], b->z[6], b->x[2], b->z[7], b->z[8], NULL,    b->x[6]};
}

static const ep_tone_prior TONE_PRIOR = {5, 0.8f, 0.1f};
static const ep_sample_prior SAMPLE_PRIOR = {3, 8, 0.6f, -0.2f, 4};

static void ep_on_tones(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    ep_tones tones = tones_in(b);
    KEEP(b, kernels->ep_weigh_tones(&tones, TONE_PRIOR, points, n));
    kernels->ep_send_to_samples(&tones, TONE_PRIOR, SAMPLE_PRIOR, n / 16 * 8, n);
    memcpy(b->z[9], tones.r, sizeof b->z[9]);
    memcpy(b->z[10], tones.t, sizeof b->z[10]);
    kernels->ep_send_to_tones(&tones, TONE_PRIOR, SAMPLE_PRIOR, TONE_PRIOR, 0.7f, n / 16 * 8, n);
}

static void ep_on_samples(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    KEEP(b, kernels->ep_weigh_samples(b->z[0], b->z[1], SAMPLE_PRIOR, 0.8f, 1, n));
}

static void learning(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    static bench shares;
    declip_complex *rows[CURVE_KNOTS];
    broken_line line = {.spacing = 0.2f, .limiter_gain = 0.5f - 0.2f * I, .limiter_level = 1.2f};
    for (size_t j = 0; j < CURVE_KNOTS; j++) {
        rows[j] = shares.z[j];
        line.bend[j] = phasor((double)j);
    }
    kernels->split_envelope(rows, CURVE_KNOTS, b->z[9], 5, 0.7f, n);
    kernels->weighted_dots((declip_complex *)b->results, b->z[10], rows + 2, RESULTS / 2, b->x[4], n);
    kernels->shape_envelope(b->z[9], &line, n);
    ep_tones tones = tones_in(b);
    tones.loading = b->x[5];
    kernels->ep_weigh_tones(&tones, TONE_PRIOR, points, n);
}

static void receiving(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    KEEP(b, kernels->fit_reference(b->z[0], b->z[1], b->z[2], n));
    repeat_sums repeat = kernels->measure_repeat(b->z[3], n / 2);
    memcpy(b->results + 8, &repeat, sizeof repeat);
    b->results[RESULTS - 1] = kernels->measure_power(b->z[7], n / MAX_LANES * MAX_LANES).sum;
    kernels->rotate(b->z[4], b->z[5], b->z[6][0], 2, 1, 0.01, n);
}

static void resampling(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    const polyphase_bank bank = {b->x[2], 5, 48, 0xC3456789};
    kernels->polyphase(b->z[0], b->x[0], b->x[1], &bank, 0x40000000, n);
}

static void following_the_channel(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    const modem_kernels *modem = kernels->modem;
    const tone_model tones = {b->z[0], b->z[1], b->z[2], b->z[3], b->x[0],
                              b->x[1], b->x[2], 1.5f,    0.8f,    0.1f};
    modem->soften_tones(b->z[4], b->x[3], &tones, n);
    modem->equalize_tones(b->z[5], b->x[4], &tones, n);
    fisher_sums noise = modem->measure_errors(b->x[5], &tones, n);
    modem->score_noise(b->x[6], b->x[7], b->x[5], &tones, n);
    modem->match_channel(b->z[6], b->x[8], &tones, n);
    KEEP(b, modem->compare_channel(b->z[6], b->x[8], b->z[1], n));
    memcpy(b->results + 8, &noise, sizeof noise);
    modem->mix_rows(b->x[9], b->x[0], ROOM, b->x[10], 3, n);
}

static void recovering(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    const tone_model tones = {b->z[0], b->z[1], b->z[2], b->z[3], b->x[0],
                              b->x[1], b->x[2], 1.5f,    0.8f,    0.1f};
    kernels->modem->soften_recovered(b->z[4], b->x[3], &tones, b->z[5], 2, n);
    KEEP(b, kernels->modem->accept_beliefs(b->z[6], &tones, b->x[4], n));
}

static void labelling_bits(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    static llr planes[8][ROOM];
    labelling labels;
    labelling_describe(&labels, points->points, (unsigned)__builtin_ctzl(points->count));
    kernels->modem->demap(planes[0], ROOM, b->z[0], b->x[0], &labels, n);
    /* A ratio may round either way, so the result keeps only a small part of one step. */
    for (unsigned bit = 0; bit < labels.bits; bit++)
        for (size_t i = 0; i < n; i++) {
            b->x[4 + bit][i] = 1e-4f * planes[bit][i];
            planes[bit][i] = (llr)(LLR_UNIT * crealf(b->z[4 + bit][i]));
        }
    b->x[2][0] = 0;
    const tone_beliefs beliefs = {b->z[0], b->x[0], b->x[2], b->z[1], b->x[1]};
    b->results[0] = kernels->modem->weigh_labels(&beliefs, planes[0], ROOM, &labels, 0, n);
}

/* Ratios that are large enough to saturate. */
static void draw_ratios(llr *ratios, const declip_complex *values, size_t n)
{
    for (size_t i = 0; i < n; i++)
        ratios[i] = (llr)clamp(60 * crealf(values[i]) * power_of(values[i]), INT8_MIN, INT8_MAX);
}

static void checking(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    enum { DEGREE = 5 };
    static llr in[DEGREE][ROOM + CHECK_STEP], out[DEGREE][ROOM], messages[DEGREE * ROOM];
    layer_edge edges[DEGREE];
    for (size_t pass = 0; pass < 2; pass++) {
        for (size_t e = 0; e < DEGREE; e++) {
            draw_ratios(in[e], b->z[pass * DEGREE + e], n);
            for (size_t i = 0; i < CHECK_STEP; i++)
                in[e][n + i] = in[e][i];
            edges[e] = (layer_edge){in[e], out[e], 53 * e % n};
        }
        b->results[pass] =
            (float)kernels->modem->update_checks(&(check_layer){edges, messages, DEGREE, n, pass == 0});
    }
    for (size_t i = 0; i < n; i++) {
        in[1][i] /= 3;
        in[2][i] /= 3;
    }
    kernels->modem->replace_ratios(in[0], in[1], in[2], n);
    kernels->modem->subtract_ratios(in[2], in[3], in[4], n);
    for (size_t i = 0; i < DEGREE * n; i++) {
        b->x[i / n][i % n] = out[i / n][i % n];
        b->x[DEGREE + i / n][i % n] = in[i / n][i % n];
    }
}

static void decoding(const kernel_set *kernels, bench *b, const lattice *points, size_t n)
{
    (void)points;
    llr ratios[VITERBI_STATES];
    draw_ratios(ratios, b->z[0], VITERBI_STATES);
    float metrics[VITERBI_STATES] = {0}, soft[2 * VITERBI_BLOCK], signs[VITERBI_STATES];
    uint8_t survivors[VITERBI_STATES];
    for (size_t i = 0; i < VITERBI_STATES; i++) {
        signs[i] = __builtin_parity((unsigned)(i * n)) ? 1 : -1;
        soft[i % COUNT_OF(soft)] = ratios[i];
    }
    kernels->modem->viterbi_block(metrics, survivors, soft, signs);
    for (size_t i = 0; i < VITERBI_STATES; i++)
        b->z[0][i] = complex_of(metrics[i], survivors[i]);
}

static bool differ(const float *got, const float *wanted, size_t count, float tolerance)
{
    for (size_t i = 0; i < count; i++)
        if (got[i] != wanted[i] && !(fabsf(got[i] - wanted[i]) <= tolerance * (1 + fabsf(wanted[i]))))
            return true;
    return false;
}

static bool benches_differ(const bench *got, const bench *wanted, size_t n)
{
    bool any = differ(got->results, wanted->results, RESULTS, 1e-3f);
    for (size_t a = 0; a < ARRAYS; a++)
        any |= differ((const float *)got->z[a], (const float *)wanted->z[a], 2 * n, 2e-4f) ||
               differ(got->x[a], wanted->x[a], n, 2e-4f);
    return any;
}

/* The posterior mean of each point, summed directly in double. */
static bool posterior_is_wrong(const kernel_set *kernels, const lattice *points)
{
    static bench b;
    fill(&b, 64);
    memset(b.z[1], 0, sizeof b.z[1]);
    ep_tones tones = tones_in(&b);
    kernels->ep_weigh_tones(&tones, TONE_PRIOR, points, 64);
    for (size_t i = 0; i < 64; i++) {
        double complex sum = 0;
        double mass = 0;
        for (size_t p = 0; p < points->count; p++) {
            double weight = exp(-power_of(tones.soft[i] - points->points[p]) / tones.soft_variance[i]);
            sum += weight * points->points[p];
            mass += weight;
        }
        if (!(cabs(sum / mass - tones.mean[i]) < 2e-5))
            return true;
    }
    return false;
}

/* The same with a ratio for each bit of the label. The kernel's weights are good to 3%. */
static bool labelled_posterior_is_wrong(const kernel_set *kernels, const lattice *points)
{
    static bench b;
    static llr priors[8][ROOM];
    labelling labels;
    labelling_describe(&labels, points->points, (unsigned)__builtin_ctzl(points->count));
    fill(&b, 64);
    for (unsigned bit = 0; bit < labels.bits; bit++)
        draw_ratios(priors[bit], b.z[4 + bit], 64);
    kernels->modem->weigh_labels(&(tone_beliefs){b.z[0], b.x[0], b.x[2], b.z[1], b.x[1]}, priors[0], ROOM,
                                 &labels, 0, 64);
    for (size_t i = 0; i < 64; i++) {
        double complex sum = 0;
        double mass = 0, power = 0;
        for (size_t label = 0; label < points->count; label++) {
            double cost = power_of(b.z[0][i] - points->points[label]) / b.x[0][i];
            for (unsigned bit = 0; bit < labels.bits; bit++)
                cost += (double)(label >> (labels.bits - 1 - bit) & 1) * priors[bit][i] / LLR_UNIT;
            sum += exp(-cost) * points->points[label];
            power += exp(-cost) * power_of(points->points[label]);
            mass += exp(-cost);
        }
        double variance = power / mass - pow(cabs(sum / mass), 2);
        if (!(cabs(sum / mass - b.z[1][i]) < 0.04 && fabs(variance - b.x[1][i]) < 0.1 * variance + 1e-5))
            return true;
    }
    return false;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        exercise run;
    } exercises[] = {{"clipping", clipping},
                     {"equalizing", equalizing},
                     {"deciding", deciding},
                     {"shrinking", shrinking},
                     {"searching", searching},
                     {"ep on tones", ep_on_tones},
                     {"receiving", receiving},
                     {"resampling", resampling},
                     {"ep on samples", ep_on_samples},
                     {"channel", following_the_channel},
                     {"recovering", recovering},
                     {"labelling", labelling_bits},
                     {"checking", checking},
                     {"decoding", decoding},
                     {"learning", learning}};
    static const size_t lengths[] = {2, 16, 37, 256, 300};
    static bench got, wanted;
    size_t sets = 0, checks = 0, failures = argc > 1 && strcmp(kernels_at(0)->name, argv[1]) != 0;
    while (kernels_at(sets))
        sets++;

    for (size_t c = 0; declip_constellation_name(c); c++) {
        declip_complex values[256];
        lattice points;
        lattice_describe(&points, values,
                         declip_constellation_points(values, declip_constellation_name(c), NULL));
        for (size_t s = 0; s < sets; s++, checks++)
            if ((posterior_is_wrong(kernels_at(s), &points) ||
                 labelled_posterior_is_wrong(kernels_at(s), &points)) &&
                ++failures)
                printf("FAILED: %s, the posterior of %s\n", kernels_at(s)->name,
                       declip_constellation_name(c));

        for (size_t trial = 0; trial < COUNT_OF(exercises) * COUNT_OF(lengths); trial++) {
            size_t e = trial % COUNT_OF(exercises), n = lengths[trial / COUNT_OF(exercises)];
            fill(&wanted, n);
            exercises[e].run(kernels_at(sets - 1), &wanted, &points, n);
            for (size_t s = 0; s + 1 < sets; s++, checks++) {
                fill(&got, n);
                exercises[e].run(kernels_at(s), &got, &points, n);
                if (benches_differ(&got, &wanted, n) && ++failures)
                    printf("FAILED: %s, %s, %zu values, %s\n", kernels_at(s)->name, exercises[e].name, n,
                           declip_constellation_name(c));
            }
        }
    }
    printf("%zu kernel sets, %zu checks, %zu failures\n", sets, checks, failures);
    return failures != 0;
}
