/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/header.h"

#include "support/bits.h"
#include "support/random.h"

/* A slot holds bit (step * slot + skip * copy) mod bits. So a channel with evenly spaced nulls cannot hide a
 * bit of version 1, and neighbouring code bits of version 2 lie far apart in the band. */
typedef struct header_version {
    unsigned bytes, bits, step, skip;
    bool is_coded;
    uint64_t scrambler_seed;
} header_version;

static const header_version versions[DECLIP_AUDIO_FRAME_VERSION] = {
    {DECLIP_HEADER_BYTES, 8 * DECLIP_HEADER_BYTES, 1, 7, false, 0},
    {HEADER_V2_BYTES, MAX_HEADER_BITS, 71, 7, true, 2},
    {HEADER_V3_BYTES, CONVOLUTIONAL_CODE_BITS(8 * HEADER_V3_BYTES), 95, 7, true, 3},
};

/* The soft bit that evidence of the mean size becomes, either side of SOFT_UNKNOWN. */
static const float SOFT_MEAN = 40;

typedef struct slot_walk {
    const header_version *version;
    unsigned bit, left; /* the slots left in this copy */
    random_stream scrambler;
} slot_walk;

/* At the start of a symbol, if each has so many tones. */
static slot_walk start_walk(int number, size_t symbol, size_t tones)
{
    const header_version *version = &versions[number - 1];
    size_t slot = 2 * symbol * tones,
           bit = (version->step * slot + version->skip * (slot / version->bits)) % version->bits;
    return (slot_walk){version, (unsigned)bit, (unsigned)(version->bits - slot % version->bits),
                       random_start(RANDOM_HEADER, version->scrambler_seed, symbol)};
}

static unsigned next_bit(slot_walk *walk)
{
    const header_version *version = walk->version;
    unsigned bit = walk->bit;
    walk->bit += version->step;
    if (!--walk->left) {
        walk->left = version->bits;
        walk->bit += version->skip;
    }
    walk->bit -= walk->bit >= version->bits ? version->bits : 0;
    return bit;
}

header_word header_encode(const declip_packet_header *header)
{
    header_word word = {.version = header->mode.frame_version};
    uint8_t bytes[DECLIP_HEADER_BYTES] = {0}, plain[8 * DECLIP_HEADER_BYTES];
    size_t size = declip_packet_header_write(bytes, header);
    bool is_coded = versions[word.version - 1].is_coded;
    spread_bytes(is_coded ? plain : word.bits, bytes, sizeof bytes);
    if (is_coded)
        convolutional_encode(word.bits, plain, 8 * size);
    return word;
}

static unsigned next_label(slot_walk *walk, const header_word *word)
{
    unsigned high = word->bits[next_bit(walk)], low = word->bits[next_bit(walk)];
    return (high << 1 | low) ^ random_below(&walk->scrambler, 4);
}

void header_symbol(const declip_frame_format *format, declip_complex *bins, const header_word *word,
                   size_t index)
{
    const declip_plan *plan = format->header_plan;
    slot_walk walk = start_walk(word->version, index, plan->options.data_count);
    place_pilots(plan, bins);
    for (size_t i = 0; i < plan->options.data_count; i++)
        bins[plan_data_bin(plan, i)] = plan->options.points[next_label(&walk, word)];
}

void header_to_tones(declip_complex *tones, const header_word *word, size_t count)
{
    slot_walk walk = start_walk(word->version, 0, count);
    for (size_t i = 0; i < count; i++) {
        unsigned label = next_label(&walk, word);
        tones[i] = (float)M_SQRT1_2 * complex_of(label & 2 ? 1 : -1, label & 1 ? 1 : -1);
    }
}

static void add_evidence(float *evidence, slot_walk *walk, declip_complex matched)
{
    int flips = (int)random_below(&walk->scrambler, 4);
    evidence[next_bit(walk)] += crealf(matched) * (float)(1 - (flips & 2));
    evidence[next_bit(walk)] += cimagf(matched) * (float)(1 - 2 * (flips & 1));
}

static bool decide(const declip_frame_format *format, declip_packet_header *header,
                   const header_version *version, const float *evidence)
{
    float mean = 1e-30f;
    for (size_t bit = 0; bit < version->bits; bit++)
        mean += fabsf(evidence[bit]) / (float)version->bits;

    uint8_t soft[MAX_HEADER_BITS], plain[MAX_HEADER_BITS] = {0}, bytes[DECLIP_HEADER_BYTES];
    for (size_t bit = 0; bit < version->bits; bit++) {
        soft[bit] = (uint8_t)clamp(SOFT_UNKNOWN + 0.5f + SOFT_MEAN * evidence[bit] / mean, 0, UINT8_MAX);
        plain[bit] = evidence[bit] > 0;
    }
    uint8_t scratch[CONVOLUTIONAL_SCRATCH(8 * HEADER_V2_BYTES)];
    if (version->is_coded)
        convolutional_decode(format->plan->kernels->modem, plain, scratch, soft, 8 * version->bytes);
    gather_bytes(bytes, plain, sizeof bytes, 0);
    return declip_packet_header_read(header, bytes, version->bytes) &&
           declip_packet_check(format, header, NULL);
}

bool header_decode(const declip_frame_format *format, declip_packet_header *header, int number,
                   const declip_complex *matched, size_t symbols, declip_complex turn)
{
    const declip_plan *plan = format->header_plan;
    float evidence[MAX_HEADER_BITS] = {0};
    for (size_t index = 0; index < symbols; index++, matched += format->row) {
        slot_walk walk = start_walk(number, index, plan->options.data_count);
        for (size_t i = 0; i < plan->options.data_count; i++)
            add_evidence(evidence, &walk, matched[plan_data_bin(plan, i)] * turn);
    }
    return decide(format, header, &versions[number - 1], evidence) && !is_scattered(format, header);
}

bool header_from_tones(const declip_frame_format *format, declip_packet_header *header,
                       const declip_complex *matched, size_t count)
{
    slot_walk walk = start_walk(DECLIP_AUDIO_FRAME_VERSION, 0, count);
    float evidence[MAX_HEADER_BITS] = {0};
    for (size_t i = 0; i < count; i++)
        add_evidence(evidence, &walk, matched[i]);
    return decide(format, header, walk.version, evidence);
}
