/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Shares the stream's frames out among threads, and hands the packets on in order.
 *
 * Each thread in turn finds the next frame, and then reads it while the others go on searching. Frames share
 * only the amplifier's curve, which changes between batches alone, so the output is the same on any number of
 * threads. */
#include <declip/modem.h>

#include <declip/workers.h>

#include "modem/frame_reader.h"
#include "modem/front_end/front_end.h"
#include "modem/symbolwise/demodulator.h"
#include "support/error.h"
#include "support/numeric.h"

#include <sched.h>
#include <stdatomic.h>

/* One thread takes what fits in its cache. Several need many frames at once, to share them evenly. */
enum {
    INTAKE_ALONE = 1 << 15,
    INTAKE_A_THREAD = 1 << 18,
    MOST_INTAKE = 1 << 21,
    SLOTS = 256,
    FEED = 1 << 14
};

enum { PAYLOAD_POOL = 16 * DECLIP_MAX_PAYLOAD, KEPT_POOL = DECLIP_MAX_FRAME_SAMPLES + MOST_INTAKE };
enum { STALE_SAMPLES = 1 << 20 };

/* Shares of the input's values that saturate, and of its chunks that hold an impulse. */
static const float HARMFUL_SATURATION = 0.02f, HARMFUL_IMPULSES = 0.01f;

struct declip_receiver {
    arena memory;
    const declip_frame_format *format;
    declip_receiver_options options;
    int effort;
    front_end input;
    declip_workers *workers;
    frame_reader *readers;

    /* The batch. Whoever holds the flag may search, and take a slot and its room in the pools. */
    atomic_flag is_searching;
    packet_slot slots[SLOTS];
    size_t filled, next;
    uint8_t *payloads;
    declip_complex *kept;
    size_t payloads_used, kept_used;
    sample_run pushed; /* what the finder has still to take, during a push */
    bool is_drained;   /* the finder has no more frames until the next push */

    amplifier_history amplifier;
    double drift_ppm, drift_weight;
    uint64_t bad_payloads;
    failure_log failures;
    bool has_ended; /* the stream was flushed, and nothing has come since */
};

static bool allocate(declip_receiver *self, declip_error *error)
{
    arena *memory = &self->memory;
    size_t threads = declip_workers_count(self->workers);
    self->readers = ARENA_ARRAY(memory, frame_reader, threads);
    self->payloads = ARENA_ARRAY(memory, uint8_t, PAYLOAD_POOL);
    self->kept = self->options.keeping ? ARENA_ARRAY(memory, declip_complex, KEPT_POOL) : NULL;
    for (size_t i = 0; i < SLOTS; i++)
        self->slots[i].found.channel = ARENA_ARRAY(memory, declip_complex, self->format->bins);
    if (!arena_check(memory, error))
        return false;
    size_t intake = threads > 1 ? smaller(threads * INTAKE_A_THREAD, MOST_INTAKE) : INTAKE_ALONE;
    if (!front_end_init(&self->input, memory, self->format, self->options.rate_ratio, intake, error))
        return false;
    for (size_t i = 0; i < threads; i++)
        frame_reader_init(&self->readers[i], memory, self->format, self->input.rate_ratio, error);
    return arena_check(memory, error);
}

declip_receiver *declip_receiver_create(const declip_frame_format *format,
                                        const declip_receiver_options *options, declip_error *error)
{
    declip_receiver *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->format = format;
    self->options = options ? *options : (declip_receiver_options){0};
    self->effort = DECLIP_DEFAULT_EFFORT;
    atomic_flag_clear(&self->is_searching);
    amplifier_history_init(&self->amplifier, &self->memory);
    int threads = self->options.threads ? self->options.threads : 1;
    self->workers =
        arena_own(&self->memory, declip_workers_create(threads == DECLIP_EVERY_CORE ? 0 : threads, error));
    if (self->workers && allocate(self, error) &&
        declip_receiver_set_method(self, &self->options.method, error))
        return self;
    return object_abandon(self, error);
}

void declip_receiver_destroy(declip_receiver *self)
{
    object_destroy(self);
}

bool declip_receiver_set_method(declip_receiver *self, const declip_estimator_options *method,
                                declip_error *error)
{
    declip_estimator_options given = method ? *method : (declip_estimator_options){0};
    declip_demodulator *first = demodulator_create(self->format, DECLIP_PLAN_CONSTELLATION, &given, error);
    if (!first)
        return false;
    /* The table's own name outlives the caller's. */
    given.method = declip_estimator_method(demodulator_estimator(first))->name;
    self->options.method = given;
    for (size_t i = 0; i < declip_workers_count(self->workers); i++)
        frame_reader_forget_method(&self->readers[i]);
    self->readers[0].demodulators[DECLIP_PLAN_CONSTELLATION] = first;
    return true;
}

bool declip_receiver_set_effort(declip_receiver *self, int effort, declip_error *error)
{
    if (effort < 0 || effort > DECLIP_MAX_EFFORT)
        return fail(error, "effort is %d: it must be from 0 to %d rounds", effort, DECLIP_MAX_EFFORT);
    self->effort = effort;
    return true;
}

/* Gives the finder a little more of what is being pushed. False if it takes none. */
static bool feed(declip_receiver *self)
{
    unsigned mode = flush_denormals();
    size_t taken = front_end_push(&self->input, self->pushed.samples, smaller(self->pushed.count, FEED));
    restore_denormals(mode);
    if (taken)
        split_off(&self->pushed, taken);
    return taken;
}

/* A preamble whose header could not be read makes no packet, so it is examined on the spot. */
static bool take_frame(declip_receiver *self, frame_reader *reader, found_frame *found)
{
    bool is_found = finder_take(self->input.finder, found);
    const frame_lock *unread = finder_take_unread(self->input.finder);
    declip_failure failure = unread ? diagnose_preamble(&reader->examiner, unread) : DECLIP_NO_FAILURE;
    if (failure != DECLIP_NO_FAILURE)
        failure_log_add(&self->failures, failure);
    return is_found;
}

/* NULL if there is no frame, or no room for the largest that there could be. */
static packet_slot *find_frame(declip_receiver *self, frame_reader *reader)
{
    if (self->is_drained || self->amplifier.is_due || self->filled == SLOTS ||
        self->payloads_used + DECLIP_MAX_PAYLOAD > PAYLOAD_POOL ||
        self->kept_used + DECLIP_MAX_FRAME_SAMPLES > KEPT_POOL)
        return NULL;
    packet_slot *slot = &self->slots[self->filled];
    while (!take_frame(self, reader, &slot->found)) {
        self->is_drained = !feed(self);
        if (self->is_drained)
            return NULL;
    }
    self->filled++;
    slot->amplifier = &self->amplifier;
    slot->training = amplifier_history_schedule(&self->amplifier, slot->found.frame.offset);
    slot->payload = self->payloads + self->payloads_used;
    slot->kept = self->kept ? self->kept + self->kept_used : NULL;
    self->payloads_used += slot->found.lock.header.length;
    self->kept_used += self->kept ? slot->found.frame.symbols * self->format->bins : 0;
    return slot;
}

static void read_frames(void *context, size_t worker, size_t index)
{
    declip_receiver *self = context;
    (void)index;
    for (;;) {
        /* A search is over sooner than a sleeping thread would wake. */
        while (atomic_flag_test_and_set(&self->is_searching))
            sched_yield();
        packet_slot *slot = find_frame(self, &self->readers[worker]);
        atomic_flag_clear(&self->is_searching);
        if (!slot)
            return;
        frame_reader_read(&self->readers[worker], slot, &self->options, self->effort);
    }
}

static void read_batch(declip_receiver *self)
{
    self->next = self->filled = self->payloads_used = self->kept_used = 0;
    if (!self->is_drained)
        declip_workers_run(self->workers, read_frames, self, declip_workers_count(self->workers));
    amplifier_history_update(&self->amplifier);
}

/* The threads take a long push in while they read its frames, so that none of them waits for the copy. */
size_t declip_receiver_push(declip_receiver *self, const declip_complex *samples, size_t n)
{
    self->is_drained = self->has_ended = false;
    self->pushed = (sample_run){samples, n};
    if (feed(self) && self->pushed.count && self->next == self->filled) {
        finder_pin(self->input.finder, true);
        read_batch(self);
        finder_pin(self->input.finder, false);
    }
    size_t taken = n - self->pushed.count;
    self->pushed = (sample_run){0};
    return taken;
}

void declip_receiver_flush(declip_receiver *self)
{
    self->is_drained = false;
    self->has_ended = true;
    front_end_flush(&self->input);
}

/* A slope's variance falls as the cube of the frame's length, so a short frame says little of the clock. */
static void average_drift(declip_receiver *self, const packet_slot *slot)
{
    const double KEPT_SHARE = 0.8;
    if (!slot->packet.payload && !slot->packet.header.is_pattern && self->drift_weight > 0)
        return;
    double weight = pow((double)slot->found.frame.symbols + 1, 3);
    self->drift_weight = KEPT_SHARE * self->drift_weight + weight;
    self->drift_ppm += (slot->packet.drift_ppm - self->drift_ppm) * weight / self->drift_weight;
}

const declip_packet *declip_receiver_next(declip_receiver *self)
{
    if (self->next == self->filled)
        read_batch(self);
    if (self->next == self->filled)
        return NULL;
    packet_slot *slot = &self->slots[self->next++];
    declip_packet *packet = &slot->packet;
    failure_log_add(&self->failures, slot->failure);
    packet->offset = front_end_offset(&self->input, packet->offset);
    average_drift(self, slot);
    self->bad_payloads += !packet->payload && !packet->header.is_pattern;
    return packet;
}

bool declip_receiver_curve(const declip_receiver *self, declip_curve *out)
{
    return amplifier_history_export(&self->amplifier, out);
}

/* What the front end has met explains a poor SNR, or a damaged payload, better than the frames can. */
static declip_failure likely_failure(const declip_receiver *self)
{
    declip_failure failure = failure_log_verdict(&self->failures, self->has_ended);
    if (!is_vague(failure))
        return failure;
    if (self->input.saturated > HARMFUL_SATURATION)
        return DECLIP_FAILURE_SATURATION;
    return self->input.impulses.share > HARMFUL_IMPULSES ? DECLIP_FAILURE_IMPULSES : failure;
}

declip_receiver_status declip_receiver_read(const declip_receiver *self)
{
    const front_end *input = &self->input;
    declip_finder_status found = declip_finder_read(input->finder);
    bool is_stale = finder_idle_samples(input->finder) > STALE_SAMPLES;
    return (declip_receiver_status){.level_db = to_db(input->power),
                                    .saturated = input->saturated,
                                    .snr_db = is_stale ? NAN : found.snr_db,
                                    .carrier_offset = found.carrier_offset,
                                    .drift_ppm = self->drift_ppm,
                                    .is_mirrored = finder_is_mirrored(input->finder),
                                    .spur_db = input->filter.spur_db,
                                    .spur_frequency = input->filter.spur_frequency,
                                    .frames_seen = found.frames_seen,
                                    .frames_failed = found.bad_headers + self->bad_payloads,
                                    .frames_lost = found.frames_lost,
                                    .failure = likely_failure(self)};
}
