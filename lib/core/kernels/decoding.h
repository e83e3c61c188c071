/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The decoders' inner loops. modem_kernels.h says what each does. */
#include "kernels/ratios.h"

enum { MIN_SUM_OFFSET = LLR_UNIT * 7 / 16, JACOBIAN_REACH = LLR_UNIT * 21 / 8 };

/* The size of the ratio of two bits' sum. The Jacobian logarithm, log(1 + exp(-x)), is taken as a line. */
INLINE vllr box_plus(vllr a, vllr b)
{
    const vllr reach = splat_llr(JACOBIAN_REACH);
    vllr least = least_llr(a, b);
    return excess(least, (excess(reach, most_llr(a, b) - least) - excess(reach, a + b) + 2) >> 2);
}

/* Each check sends one size to its weakest bit and one to all the others. With box_plus that is the
 * approximate min* rule of Jones, Valles, Smith and Villasenor. */
INLINE size_t update_checks_by(const check_layer *layer, bool is_first, bool is_exact)
{
    const size_t degree = layer->degree, width = layer->width;
    llr *rows = layer->rows, *messages = layer->messages;
    vllr failed = {0};
    for (size_t i = 0; i < width; i += LLR_LANES, messages += degree * LLR_LANES) {
        vllr weakest = splat_llr(LLR_SURE), others = weakest, signs = {0}, parity = {0};
        for (size_t edge = 0; edge < degree; edge++) {
            vllr posterior = load_llr(rows + edge * width + i);
            vllr extrinsic = is_first ? posterior : posterior - load_llr(messages + edge * LLR_LANES);
            store_llr(messages + edge * LLR_LANES, extrinsic);
            parity ^= posterior;
            signs ^= extrinsic;
            vllr size = size_of(extrinsic), loser = most_llr(weakest, size);
            weakest = least_llr(weakest, size);
            others = is_exact ? box_plus(others, loser) : least_llr(others, loser);
        }
        failed -= parity >> 15;

        vllr to_weakest = is_exact ? others : excess(others, splat_llr(MIN_SUM_OFFSET));
        vllr to_others = is_exact ? box_plus(others, weakest) : excess(weakest, splat_llr(MIN_SUM_OFFSET));
        to_others = signed_like(to_others, signs);
        vllr difference = signed_like(to_weakest, signs) ^ to_others;
        for (size_t edge = 0; edge < degree; edge++) {
            vllr extrinsic = load_llr(messages + edge * LLR_LANES);
            vllr message = signed_like(to_others ^ (difference & (size_of(extrinsic) == weakest)), extrinsic);
            store_llr(messages + edge * LLR_LANES, message);
            store_llr(rows + edge * width + i, extrinsic + message);
        }
    }
    size_t total = 0;
    for (int lane = 0; lane < LLR_LANES; lane++)
        total += (uint16_t)failed[lane];
    return total;
}

static size_t update_checks(const check_layer *layer)
{
    if (layer->is_exact)
        return update_checks_by(layer, layer->is_first, true);
    return layer->is_first ? update_checks_by(layer, true, false) : update_checks_by(layer, false, false);
}

static void pack_signs(uint8_t *bytes, const llr *ratios, size_t count)
{
    /* One product moves the signs of four ratios next to each other, first ratio highest. */
    const uint64_t signs = 0x0001000100010001u;
    const uint64_t gather =
        __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0x0008000400020001u : 0x0001000200040008u;
    for (size_t i = 0; i < count; i++) {
        uint64_t halves[2];
        memcpy(halves, ratios + 8 * i, sizeof halves);
        bytes[i] = (uint8_t)(((halves[0] >> 11 & signs << 4) | (halves[1] >> 15 & signs)) * gather >> 48);
    }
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
