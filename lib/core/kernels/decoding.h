/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decoders' inner loops. modem_kernels.h says what each does. */
#include "kernels/ratios.h"

enum { JACOBIAN_REACH = 2 * LLR_UNIT };

static const vllr NO_MESSAGE = {0};

/* The size of the ratio of two bits' sum. The Jacobian logarithm, log(1 + exp(-x)), is taken as a line that
 * falls by a quarter of x. Its two terms then take off at most half of the lesser size. */
INLINE vsize box_plus(vsize a, vsize b)
{
    vsize least = least_size(a, b), nearness = excess(splat_size(JACOBIAN_REACH), most_size(a, b) - least);
    return least - half(least_size(half(nearness), least));
}

/* What a vector of checks has heard: the least size, the others' together, and the signs' products. */
typedef struct check_state {
    vsize least, others;
    vllr signs, parity;
} check_state;

/* Two vectors of checks share the cost of finding an edge's bits. */
enum { CHECK_VECTORS = 2, CHECKS_AT_ONCE = CHECK_VECTORS * LLR_LANES };

INLINE void hear_bits(check_state *check, vllr posterior, vllr message)
{
    vllr extrinsic = subtract_llr(posterior, message);
    vsize size = size_of(extrinsic);
    check->parity ^= posterior;
    check->signs ^= extrinsic;
    check->others = box_plus(check->others, most_size(check->least, size));
    check->least = least_size(check->least, size);
}

/* A check sends one size to its weakest bit and one to all the others: the approximate min* rule of Jones,
 * Valles, Smith and Villasenor. */
typedef struct check_reply {
    vsize weakest;
    vllr to_others, difference;
} check_reply;

INLINE check_reply reply_of(const check_state *check)
{
    vllr to_others = signed_like((vllr)box_plus(check->others, check->least), check->signs);
    return (check_reply){check->least, to_others, signed_like((vllr)check->others, check->signs) ^ to_others};
}

/* Puts a term of a sum in an old one's place. What saturation holds back is left out of the term too, so the
 * sum stays that of its terms. Were it not, the errors would pile up and turn a bit that is sure. */
INLINE void replace_term(llr *sum, llr *term, vllr old, vllr fresh)
{
    vllr before = load_llr(sum), after = add_llr(before, subtract_llr(fresh, old));
    store_llr(term, old + (after - before));
    store_llr(sum, after);
}

INLINE void tell_bits(llr *bits, llr *messages, check_reply reply, bool is_first)
{
    vllr old = is_first ? NO_MESSAGE : load_llr(messages), extrinsic = subtract_llr(load_llr(bits), old);
    vllr is_weakest = (vllr)(size_of(extrinsic) == reply.weakest);
    replace_term(bits, messages, old,
                 signed_like(reply.to_others ^ (reply.difference & is_weakest), extrinsic));
}

/* How many of the first `count` lanes are negative. */
INLINE size_t count_negative(vllr values, long count)
{
#if LANES >= 8
    uint32_t signs = (uint32_t)_mm256_movemask_epi8((__m256i)values);
#elif LANES == 4 && defined(__SSE2__)
    uint32_t signs = (uint32_t)_mm_movemask_epi8((__m128i)values);
#else
    uint32_t signs = 0;
    for (int lane = 0; lane < LLR_LANES; lane++)
        signs |= (uint32_t)((uint8_t)values[lane] >> 7) << lane;
#endif
    if (count < LLR_LANES)
        signs &= count > 0 ? (1u << count) - 1 : 0;
    return (size_t)__builtin_popcount(signs);
}

INLINE size_t update_checks_by(const check_layer *layer, bool is_first)
{
    const layer_edge *edges = layer->edges, *end = edges + layer->degree;
    const size_t lifting = layer->lifting;
    const vsize sure = splat_size(LLR_SURE);
    llr *messages = layer->messages;
    size_t failed = 0;
    for (size_t i = 0; i < lifting; i += CHECKS_AT_ONCE) {
        check_state checks[CHECK_VECTORS] = {{sure, sure, {0}, {0}}, {sure, sure, {0}, {0}}};
        const llr *old = messages;
        for (const layer_edge *edge = edges; edge < end; edge++, old += CHECKS_AT_ONCE) {
            size_t bit = edge->first + i;
            const llr *in = edge->in + (bit < lifting ? bit : bit - lifting);
            llr *out = edge->out + i;
            for (size_t v = 0, at = 0; v < CHECK_VECTORS; v++, at += LLR_LANES) {
                vllr posterior = load_llr(in + at);
                hear_bits(&checks[v], posterior, is_first ? NO_MESSAGE : load_llr(old + at));
                store_llr(out + at, posterior);
            }
        }
        check_reply replies[CHECK_VECTORS];
        for (size_t v = 0; v < CHECK_VECTORS; v++) {
            failed += count_negative(checks[v].parity, (long)(lifting - i) - (long)(v * LLR_LANES));
            replies[v] = reply_of(&checks[v]);
        }
        for (const layer_edge *edge = edges; edge < end; edge++, messages += CHECKS_AT_ONCE) {
            llr *out = edge->out + i;
            for (size_t v = 0; v < CHECK_VECTORS; v++)
                tell_bits(out + v * LLR_LANES, messages + v * LLR_LANES, replies[v], is_first);
        }
    }
    return failed;
}

static size_t update_checks(const check_layer *layer)
{
    return layer->is_first ? update_checks_by(layer, true) : update_checks_by(layer, false);
}

static void replace_ratios(llr *posteriors, llr *ratios, const llr *fresh, size_t n)
{
    for (size_t i = 0; i < n; i += LLR_LANES)
        replace_term(posteriors + i, ratios + i, load_llr(ratios + i), load_llr(fresh + i));
}

static void subtract_ratios(llr *out, const llr *posteriors, const llr *ratios, size_t n)
{
    for (size_t i = 0; i < n; i += LLR_LANES)
        store_llr(out + i, subtract_llr(load_llr(posteriors + i), load_llr(ratios + i)));
}

/* The metrics are whole numbers. Their low byte holds the survivor, so one minimum selects both. */
static void viterbi_block(float *metrics, uint8_t *survivors, const float *soft, const float *signs)
{
    enum { HALF = VITERBI_STATES / 2 };
    float spare[VITERBI_STATES], *old = metrics, *new = spare;
    for (int step = 0; step < VITERBI_BLOCK; step++) {
        float first = 256 * soft[2 * step], second = 256 * soft[2 * step + 1], mark = (float)(1 << step);
        for (size_t i = 0; i < HALF; i += LANES) {
            vfloat reward = load(signs + i) * first + load(signs + HALF + i) * second;
            vfloat low = load(old + i), high = load(old + HALF + i) + mark;
            vfloat even = vmin(low - reward, high + reward), odd = vmin(low + reward, high - reward);
            store(new + 2 * i, SHUFFLE(even, odd, ZIP_LOW));
            store(new + 2 * i + LANES, SHUFFLE(even, odd, ZIP_HIGH));
        }
        float *swap = old;
        old = new;
        new = swap;
    }
    int32_t base = (int32_t)metrics[0] & ~255;
    for (size_t state = 0; state < VITERBI_STATES; state++) {
        int32_t whole = (int32_t)metrics[state];
        survivors[state] = (uint8_t)whole;
        metrics[state] = (float)((whole & ~255) - base);
    }
}
