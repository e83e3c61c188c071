/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gives the whole receiver spliced streams, and checks what must hold whatever it hears. It is meant to run
 * under AddressSanitizer.
 *
 *     fuzz_receiver STREAMS [FIRST_SEED]
 *
 * A stream follows from its seed alone, so `fuzz_receiver 1 SEED` repeats a failure. */
#include "splices.h"

#include <declip/constellation.h>
#include <declip/receiver.h>
#include <declip/resampler.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/common_interface_defs.h>
#endif

typedef struct link_shape {
    int fft_len, cp_len, occupied, oversampling;
    unsigned bits;       /* of a point */
    bool has_more_roles; /* a quarter of the carriers are reserved, and two are pilots */
    double zeta;
} link_shape;

static const link_shape shapes[] = {
    {256, 32, 208, 2, 4, false, 0}, {16, 2, 12, 2, 2, false, 0},
    {64, 8, 52, 2, 1, false, 0},    {90, 45, 88, 1, 3, true, 0},
    {256, 32, 208, 1, 5, true, 0},  {128, 3, 14, 4, 10, false, 0},
    {64, 16, 48, 1, 4, true, 0.8},  {1024, 300, 832, 2, 6, false, 0},
    {64, 4, 39, 2, 2, false, 0}, /* the audio profile hf-500 */
};

enum { MOST_CARRIERS = 1024, MOST_FLUSHES = 3, LAST_COUNTER = 123 };

/* The receiver's filters spread a piece over so many more samples, and over a few symbols. */
enum { SETTLING_SAMPLES = 400 };

static uint64_t current_seed;
static struct {
    uint64_t samples, frames, payloads, with_rounds;
} totals;

static void name_the_seed(void)
{
    fprintf(stderr, "repeat it with: fuzz_receiver 1 %" PRIu64 "\n", current_seed);
}

static void require(bool holds, const char *rule)
{
    if (holds)
        return;
    fprintf(stderr, "broken: %s\n", rule);
    name_the_seed();
    _Exit(1);
}

static declip_frame_format *make_format(const link_shape *shape)
{
    int data[MOST_CARRIERS], reserved[MOST_CARRIERS], pilots[2];
    declip_complex points[1 << 10], pilot_symbols[] = {1, -1};
    declip_plan_options options = {.fft_len = shape->fft_len,
                                   .data_carriers = data,
                                   .reserved_carriers = reserved,
                                   .pilot_carriers = pilots,
                                   .pilot_symbols = pilot_symbols,
                                   .points = points,
                                   .point_count = (size_t)1 << shape->bits,
                                   .clip_db = 1,
                                   .oversampling = shape->oversampling,
                                   .zeta = &shape->zeta,
                                   .zeta_count = shape->zeta > 0};
    for (int i = 0, half = shape->occupied / 2; i < shape->occupied; i++) {
        int carrier = i - half + (i >= half && shape->occupied % 2 == 0);
        if (shape->has_more_roles && abs(carrier) == 7)
            pilots[options.pilot_count++] = carrier;
        else if (shape->has_more_roles && random_mix((uint64_t)i) % 4 == 0)
            reserved[options.reserved_count++] = carrier;
        else
            data[options.data_count++] = carrier;
    }
    for (size_t label = 0; label < COUNT_OF(points); label++)
        points[label] = complex_of((float)(label % 32) - 15.5f, (float)(label / 32) - 15.5f);
    declip_constellation_points(points, declip_constellation_name(shape->bits - 1), NULL);

    declip_error error;
    declip_plan *plan = declip_plan_create(&options, &error);
    declip_frame_format *format = plan ? declip_frame_format_create(plan, shape->cp_len, &error) : NULL;
    require(format, error.message);
    declip_plan_destroy(plan);
    return format;
}

/* A stream, and how it is to be received. */
typedef struct trial {
    const declip_frame_format *format;
    stream air;
    declip_receiver_options options;
    int effort;
    size_t flushes[MOST_FLUSHES + 1]; /* ascending, and the last is the stream's end */
} trial;

/* What has come out of one receiver. */
typedef struct outcome {
    uint64_t frames, payloads, with_rounds, kept_symbols, last_offset;
    bool has_last_frame;
    uLong digest;
} outcome;

static void require_finite(const declip_complex *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        require(is_finite(values[i]), "every value that comes out is finite");
}

static void require_sent(const uint8_t *payload, const declip_packet_header *header)
{
    static uint8_t sent[DECLIP_MAX_PAYLOAD];
    make_payload(sent, header);
    require(!header->is_pattern && !memcmp(payload, sent, header->length), "a payload is one that was sent");
}

static void check_packet(const trial *run, outcome *seen, const declip_packet *packet, size_t pushed)
{
    const declip_frame_format *format = run->format;
    const declip_packet_header *header = &packet->header;
    require(declip_packet_check(format, header, NULL), "a header is a valid one");
    /* A frame of version 3 is found at its end, even if other frames have taken the place of some of it. */
    size_t samples = is_scattered(format, header) ? declip_packet_samples(format, header) : 0;
    require((double)packet->offset + (double)samples * run->options.rate_ratio >= (double)seen->last_offset &&
                packet->offset < pushed,
            "frames come in their order");
    require(packet->rounds <= run->effort, "the effort keeps its cap");
    require(!isnan(packet->snr_db + packet->carrier_offset + packet->drift_ppm + packet->noise_power),
            "every reading is a number");
    if (packet->payload)
        require_sent(packet->payload, header);
    if (packet->symbols) {
        require_finite(packet->kept, packet->symbols * format->bins);
        require_finite(packet->channel, format->bins);
        seen->digest = crc32_z(seen->digest, (const Bytef *)packet->kept,
                               packet->symbols * format->bins * sizeof *packet->kept);
    }
    seen->kept_symbols += is_scattered(format, header) ? 0 : packet->symbols;
    require((double)(seen->kept_symbols * format->stride) * run->options.rate_ratio <= (double)pushed,
            "no more symbols come out than the samples held");

    const uint64_t summary[] = {packet->offset, header->counter, header->length, !packet->payload,
                                (uint64_t)packet->rounds};
    seen->digest = crc32_z(seen->digest, (const Bytef *)summary, sizeof summary);
    seen->last_offset = packet->offset;
    seen->frames++;
    seen->payloads += packet->payload != NULL;
    seen->with_rounds += packet->rounds > 0 && header->counter != LAST_COUNTER;
    seen->has_last_frame = packet->payload && header->counter == LAST_COUNTER;
}

static void drain(const trial *run, outcome *seen, declip_receiver *receiver, size_t pushed)
{
    for (const declip_packet *packet; (packet = declip_receiver_next(receiver));)
        check_packet(run, seen, packet, pushed);
}

static size_t draw_chunk_limit(random_stream *random)
{
    static const size_t limits[] = {3, 100, 5000, 1 << 30};
    return PICK(random, limits);
}

static outcome receive(const trial *run, random_stream *random)
{
    declip_error error;
    declip_receiver *receiver = declip_receiver_create(run->format, &run->options, &error);
    require(receiver && declip_receiver_set_effort(receiver, run->effort, &error), error.message);
    outcome seen = {0};
    size_t pushed = 0, limit = draw_chunk_limit(random);
    for (const size_t *flush = run->flushes; flush <= run->flushes + MOST_FLUSHES; flush++) {
        while (pushed < *flush) {
            size_t count = smaller(1 + random_below(random, limit), *flush - pushed);
            size_t taken = declip_receiver_push(receiver, run->air.samples + pushed, count);
            require(taken > 0 && taken <= count, "a drained receiver takes samples");
            drain(run, &seen, receiver, pushed += taken);
        }
        require(pushed < run->air.count || seen.has_last_frame, "a clean frame arrives behind any splice");
        declip_receiver_flush(receiver);
        drain(run, &seen, receiver, pushed);
    }
    declip_receiver_status status = declip_receiver_read(receiver);
    require(status.frames_seen >= seen.frames && status.frames_failed <= status.frames_seen - seen.payloads,
            "the status counts every frame once");
    declip_receiver_destroy(receiver);
    return seen;
}

/* The parts that programs for version 1 put together themselves. These are flushed at any moment. */
static void receive_by_parts(const trial *run, random_stream *random)
{
    declip_finder *finder = declip_finder_create(run->format, NULL);
    declip_demodulator *demodulator = declip_demodulator_create(run->format, &run->options.method, NULL);
    declip_complex symbol[MOST_CARRIERS], bins[MOST_CARRIERS];
    float variance[MOST_CARRIERS];
    size_t limit = draw_chunk_limit(random), symbols = 0;
    for (size_t pushed = 0; pushed < run->air.count;) {
        size_t count = smaller(1 + random_below(random, limit), run->air.count - pushed);
        pushed += declip_finder_push(finder, run->air.samples + pushed, count);
        if (pushed == run->air.count || random_below(random, 20000) < count)
            declip_finder_flush(finder);
        const declip_frame *frames;
        for (size_t found; (found = declip_finder_next(finder, &frames));)
            for (const declip_frame *frame = frames; frame < frames + found; frame++) {
                declip_demodulator_start(demodulator, frame);
                for (size_t i = 0; i < frame->symbols; i++, symbols++) {
                    declip_demodulator_next(demodulator, symbol, variance, bins);
                    require_finite(symbol, run->format->bins);
                }
            }
        require(symbols * run->format->stride <= pushed, "no more symbols come out than the samples held");
    }
    declip_demodulator_destroy(demodulator);
    declip_finder_destroy(finder);
}

static void resample(stream *air, double ratio)
{
    declip_resampler *resampler = declip_resampler_create(ratio, NULL);
    stream result = {0};
    stream_extend(&result, declip_resampler_room(resampler, air->count));
    result.count = declip_resampler_execute(resampler, result.samples, air->samples, air->count);
    declip_resampler_destroy(resampler);
    free(air->samples);
    *air = result;
}

static void choose_receiver(trial *run, const link_shape *shape, random_stream *random)
{
    static const char *const methods[] = {"auto", "auto", "auto",     "learn",
                                          "dac",  "none", "bussgang", "lasso"};
    static const int efforts[] = {0, 1, 4, DECLIP_DEFAULT_EFFORT};
    /* The last method needs reserved tones. */
    run->options.method.method = methods[random_below(random, COUNT_OF(methods) - !shape->has_more_roles)];
    run->options.rate_ratio = one_in(random, 8) ? 1.37 : 1;
    run->options.keeping = random_below(random, DECLIP_KEEP_BINS + 1);
    run->effort = PICK(random, efforts);
}

/* Whatever came before, this frame must come out with no flush. Where it can, it needs rounds of recovery,
 * which would meet any NaN that was left in the receiver. */
static declip_packet_header last_header(const trial *run, const link_shape *shape)
{
    bool recovers =
        run->effort >= 4 && shape->occupied > 200 && strcmp(run->options.method.method, "auto") == 0;
    const declip_mode easy = {2, 2, DECLIP_RATE_1_2, 100, 0}, hard = {2, 6, DECLIP_RATE_5_6, 0, 6};
    return (declip_packet_header){recovers ? hard : easy, false, recovers ? 600 : 20, LAST_COUNTER};
}

static void run_trial(splicer *maker, const link_shape *shape, random_stream *random)
{
    trial run = {.format = maker->format};
    choose_receiver(&run, shape, random);
    splice_pieces(maker, &run.air, random);
    size_t spliced = (size_t)((double)run.air.count * run.options.rate_ratio);
    for (size_t i = 0, place = 0; i < MOST_FLUSHES; i++)
        run.flushes[i] = place += one_in(random, 2) ? random_below(random, spliced - place + 1) : 0;

    const declip_packet_header last = last_header(&run, shape);
    stream_extend(&run.air, SETTLING_SAMPLES + 8 * run.format->bins);
    append_frame(maker, &run.air, &last);
    stream_extend(&run.air, declip_sender_tail(run.format));
    if (one_in(random, 4))
        receive_by_parts(&run, random);
    if (run.options.rate_ratio != 1)
        resample(&run.air, run.options.rate_ratio);
    run.flushes[MOST_FLUSHES] = run.air.count;

    outcome seen = receive(&run, random);
    if (one_in(random, 4)) {
        run.options.threads = 1 + (int)random_below(random, 3);
        require(receive(&run, random).digest == seen.digest, "chunks and threads change nothing");
    }
    totals.samples += run.air.count;
    totals.frames += seen.frames - 1;
    totals.payloads += seen.payloads - 1;
    totals.with_rounds += seen.with_rounds;
    free(run.air.samples);
}

/* Random streams seldom fill the finder's buffer. Here a bare header claims the longest frame that there is,
 * and nearly all of it passes. Then comes another, and more flushes than any caller should make. */
static void fill_the_buffer(splicer *maker)
{
    const declip_frame_format *format = maker->format;
    size_t symbols = DECLIP_MAX_FRAME_SAMPLES / format->stride - PREAMBLE_SYMBOLS - format->header_symbols;
    const declip_packet_header longest = {{.frame_version = 1}, true, (uint16_t)symbols, 0};
    stream air = {0};
    append_forgery(maker, &air, &longest, format->header_symbols);
    stream_extend(&air, (symbols - 10) * format->stride);
    append_forgery(maker, &air, &longest, format->header_symbols + 3);

    declip_finder *finder = declip_finder_create(format, NULL);
    const declip_frame *frames;
    for (size_t pushed = 0; pushed < air.count;) {
        require(!declip_finder_next(finder, &frames), "a frame is not handed out before its end");
        pushed += declip_finder_push(finder, air.samples + pushed, air.count - pushed);
    }
    for (int i = 0; i < 2000; i++) {
        declip_finder_flush(finder);
        declip_finder_push(finder, air.samples, 0);
    }
    declip_finder_flush(finder);
    require(declip_finder_next(finder, &frames) == 2 && frames[0].symbols == symbols - 10 &&
                frames[1].symbols == 3,
            "a frame ends at the next header, or at the stream's end");
    declip_finder_destroy(finder);
    free(air.samples);
}

int main(int argc, char **argv)
{
    uint64_t streams = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    uint64_t first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 0;
    if (!streams) {
        fputs("usage: fuzz_receiver STREAMS [FIRST_SEED]\n", stderr);
        return 2;
    }
#if defined(__SANITIZE_ADDRESS__)
    __sanitizer_set_death_callback(name_the_seed);
#endif
    for (size_t index = 0; index < COUNT_OF(shapes); index++) {
        declip_frame_format *format = make_format(&shapes[index]);
        splicer *maker = splicer_create(format);
        for (current_seed = first_seed; current_seed < first_seed + streams; current_seed++) {
            random_stream random = random_start(RANDOM_NOISE, current_seed, 0);
            if (current_seed % COUNT_OF(shapes) == index)
                run_trial(maker, &shapes[index], &random);
        }
        if (index == 0)
            fill_the_buffer(maker);
        splicer_destroy(maker);
        declip_frame_format_destroy(format);
    }
    printf("%" PRIu64 " streams of %" PRIu64 " samples gave %" PRIu64 " frames and %" PRIu64
           " payloads. %" PRIu64 " frames went through rounds of recovery\n",
           streams, totals.samples, totals.frames, totals.payloads, totals.with_rounds);
    /* Streams that reached none of these would prove nothing. */
    require(streams < 40 || (totals.with_rounds && totals.payloads), "the streams reach the decoder");
    return 0;
}
