/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Cuts the stream into frames. It is a machine with two states, and searches for preambles in both.
 *
 *     state       event                      action                                next state
 *     SEARCHING   a good header              start its frame                       RECEIVING
 *     RECEIVING   the frame's last sample    hand the frame out                    SEARCHING
 *     RECEIVING   the end of the stream      hand out what has come                SEARCHING
 *     RECEIVING   another good header        the same, and start the new frame     RECEIVING
 *
 * A frame of version 3 has no preamble, and is seen only once it has ended. The machine runs up to there, and
 * its header then counts as any other, except that the frame comes out at once.
 *
 * So it trusts no header's length, and the work on frames is in proportion to the samples that came. */
#include "modem/sync/finder.h"

#include "modem/sync/pilot_acquisition.h"
#include "modem/sync/preamble_search.h"
#include "support/numeric.h"

#include <string.h>

enum { BATCH = 64, USUAL_INTAKE = 1 << 18 };

typedef enum finder_state { SEARCHING, RECEIVING } finder_state;

struct declip_finder {
    arena memory;
    const declip_frame_format *format;
    size_t intake;
    sample_history history;
    int64_t pinned_end; /* where the room ends while it is pinned, or else 0 */
    preamble_search preambles;
    bool seeks_pilots;
    pilot_search pilots;
    pilot_acquisition pilot_reader;
    pilot_peak peak; /* the next one to examine, unless its score is 0 */

    finder_state state;
    found_frame current;       /* the frame that is being received, or else the last one */
    int64_t origin, frame_end; /* its places in the stream */

    declip_finder_status status;
    bool is_mirrored, has_unread;
    frame_lock unread;
    uint32_t next_counter;       /* 0 before the first header */
    uint64_t bad_headers_before; /* at the last good one */

    found_frame batch[BATCH];
    declip_frame frames[BATCH];
};

/* A frame may run this far over its length, which follows a clock that is 1100 ppm slow. */
static int64_t slip_allowance(int64_t samples)
{
    return samples / 900 + 2;
}

static int64_t latest_frame_end(const declip_finder *self)
{
    return self->frame_end + slip_allowance(self->frame_end - self->origin);
}

/* Silence of this length closes the stream, as the code may do without that much of a frame of version 3. */
static size_t half_a_frame(const declip_frame_format *format)
{
    return format->audio ? (format->segment_symbols / 2 + 3) * format->stride : 0;
}

declip_finder *finder_create(const declip_frame_format *format, int latest_version, size_t intake,
                             declip_error *error)
{
    declip_finder *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    arena *memory = &self->memory;
    self->format = format;
    self->intake = intake;
    self->status.snr_db = NAN;
    int64_t longest = DECLIP_MAX_FRAME_SAMPLES + slip_allowance(DECLIP_MAX_FRAME_SAMPLES);
    size_t capacity =
        (size_t)(longest + 4 * preamble_search_reach(format)) + 2 * intake + 2 * half_a_frame(format);
    history_init(&self->history, memory, format->plan->kernels, capacity,
                 format->audio ? 2 * half_a_frame(format) : 2 * acquisition_lead(format));
    self->seeks_pilots = format->audio && latest_version > 1;
    if (self->seeks_pilots) {
        pilot_search_init(&self->pilots, memory, format, &self->history);
        pilot_acquisition_init(&self->pilot_reader, memory, format);
    }
    self->frame_end = self->history.first;
    self->current.channel = ARENA_ARRAY(memory, declip_complex, format->bins);
    for (size_t i = 0; i < BATCH; i++)
        self->batch[i].channel = ARENA_ARRAY(memory, declip_complex, format->bins);
    preamble_search_init(&self->preambles, memory, format, &self->history, latest_version);
    return object_checked(self, error);
}

declip_finder *declip_finder_create(const declip_frame_format *format, declip_error *error)
{
    return finder_create(format, DECLIP_FRAME_VERSION, USUAL_INTAKE, error);
}

void declip_finder_destroy(declip_finder *self)
{
    object_destroy(self);
}

static void forget_the_past(declip_finder *self)
{
    int64_t needed = self->state == RECEIVING ? self->origin : self->preambles.place;
    if (self->seeks_pilots && pilot_search_oldest(&self->pilots) < needed)
        needed = pilot_search_oldest(&self->pilots);
    history_forget(&self->history, needed - (int64_t)acquisition_lead(self->format), self->intake);
}

size_t finder_room(declip_finder *self)
{
    if (self->pinned_end)
        return (size_t)(self->pinned_end - self->history.end);
    forget_the_past(self);
    int64_t wanted = self->state == RECEIVING ? latest_frame_end(self)
                                              : self->preambles.place + preamble_search_reach(self->format);
    int64_t room = wanted + (int64_t)self->intake - self->history.end;
    return room > 0 ? (size_t)room : 0;
}

void finder_pin(declip_finder *self, bool is_pinned)
{
    self->pinned_end = is_pinned ? self->history.end + (int64_t)finder_room(self) : 0;
}

size_t declip_finder_push(declip_finder *self, const declip_complex *samples, size_t n)
{
    size_t count = smaller(n, finder_room(self));
    history_append(&self->history, samples, count);
    return count;
}

void declip_finder_flush(declip_finder *self)
{
    forget_the_past(self);
    history_close(&self->history, (size_t)preamble_search_reach(self->format) + half_a_frame(self->format));
}

static void count_lost_frames(declip_finder *self, const declip_packet_header *header)
{
    uint32_t counter = header->counter;
    uint32_t period =
        is_scattered(self->format, header) ? DECLIP_AUDIO_COUNTER_PERIOD : DECLIP_COUNTER_PERIOD;
    uint64_t gap = (counter - self->next_counter) % period;
    uint64_t unread = self->status.bad_headers - self->bad_headers_before;
    /* A counter that goes back, or starts again, is a transmitter that was restarted. */
    if (self->next_counter && counter && gap > unread && gap < period / 2)
        self->status.frames_lost += gap - unread;
    self->next_counter = counter + 1;
    self->bad_headers_before = self->status.bad_headers;
}

static void update_status(declip_finder *self, search_result result, const frame_lock *lock)
{
    self->status.frames_seen++;
    self->status.snr_db = lock->snr_db;
    self->status.carrier_offset = lock_carrier_offset(lock, self->format);
    self->is_mirrored = lock->is_mirrored;
    if (result == FOUND_HEADER) {
        count_lost_frames(self, &lock->header);
        return;
    }
    self->status.bad_headers++;
    self->unread = *lock;
    self->has_unread = !self->format->audio; /* a sound card has no faults of I and Q */
}

/* Within a frame, the search takes no samples from beyond its end. */
static bool find_header(declip_finder *self, int64_t end)
{
    for (;;) {
        bool has_frame_end = self->state == RECEIVING && self->frame_end < end;
        int64_t limit = has_frame_end ? self->frame_end : end;
        search_result result = preamble_search_next(&self->preambles, limit, self->frame_end);
        if (result == FOUND_NOTHING)
            return false;
        update_status(self, result, &self->preambles.reader.found.lock);
        if (result == FOUND_HEADER)
            return true;
        self->frame_end = self->preambles.place;
    }
}

static void set_length(declip_finder *self, size_t payload_symbols)
{
    size_t last = header_symbols_in(self->format, &self->current.lock.header.mode) + payload_symbols - 1;
    self->current.frame.symbols = payload_symbols;
    self->frame_end = self->origin + symbol_window(self->format, last) + (int64_t)self->format->bins;
}

/* The frame's first sample lies `start` samples from its origin. */
static void describe(const declip_finder *self, found_frame *found, const sighting *seen, long start)
{
    int64_t offset = history_place_of(&self->history, seen->lock.origin) - self->history.padding + start;
    memcpy(found->channel, seen->channel, self->format->bins * sizeof *seen->channel);
    found->lock = seen->lock;
    found->frame = (declip_frame){.header = to_version_1(&seen->lock.header),
                                  .symbols = declip_packet_symbols(self->format, &seen->lock.header),
                                  .offset = offset > 0 ? (uint64_t)offset : 0,
                                  .channel = found->channel,
                                  .noise_power = seen->noise_power,
                                  .lock = &found->lock};
}

static void start_frame(declip_finder *self)
{
    const sighting *seen = &self->preambles.reader.found;
    self->state = RECEIVING;
    self->origin = history_place_of(&self->history, seen->lock.origin);
    describe(self, &self->current, seen, -2 * (long)self->format->prefix);
    set_length(self, self->current.frame.symbols);
}

/* Keeps the symbols that came before `place`. A code can make up for half of one; the pattern has no code. */
static void cut_frame(declip_finder *self, int64_t place)
{
    size_t spared = self->current.lock.header.is_pattern ? self->format->ramp : self->format->bins / 2;
    size_t symbols = self->current.frame.symbols;
    int64_t missing = self->frame_end - (int64_t)spared - place;
    if (missing > 0)
        set_length(self, symbols - smaller(divide_up((size_t)missing, self->format->stride), symbols));
}

/* Its windows may slip as far as `limit`. False for a header with nothing behind it, which counts as bad. */
static bool hand_out(declip_finder *self, found_frame *found, int64_t limit)
{
    self->state = SEARCHING;
    if (!self->current.frame.symbols) {
        self->status.bad_headers++;
        self->bad_headers_before++;
        return false;
    }
    memcpy(found->channel, self->current.channel, self->format->bins * sizeof *found->channel);
    found->lock = self->current.lock;
    found->lock.origin = history_at(&self->history, self->origin);
    found->lock.room =
        (long)((latest_frame_end(self) < limit ? latest_frame_end(self) : limit) - self->frame_end);
    found->frame = self->current.frame;
    found->frame.channel = found->channel;
    found->frame.lock = &found->lock;
    return true;
}

/* Runs the machine until a frame comes out, or until it needs samples from `end` on. */
static bool take_frame(declip_finder *self, found_frame *found, int64_t end)
{
    const sample_history *history = &self->history;
    bool is_over = history->silence && end == history->end;
    for (bool has_frame = false; !has_frame;) {
        if (find_header(self, end)) {
            if (self->state == RECEIVING) {
                int64_t next = history_place_of(history, self->preambles.reader.found.lock.origin);
                cut_frame(self, next - (int64_t)self->format->prefix);
                has_frame = hand_out(self, found, next + 2 * (int64_t)self->format->bins);
            }
            start_frame(self);
        } else if (self->state == RECEIVING && (is_over || latest_frame_end(self) <= end)) {
            cut_frame(self, history->end - history->silence);
            has_frame = hand_out(self, found, history->end);
        } else {
            return false;
        }
    }
    return true;
}

/* Examines the peak. If an earlier frame is still being received, that comes out first, and the peak waits.
 */
static bool take_scattered_frame(declip_finder *self, found_frame *found)
{
    const sighting *seen = &self->pilot_reader.found;
    int64_t window = self->peak.window;
    search_result result =
        acquire_by_pilots(&self->pilot_reader, history_at(&self->history, window), self->peak);
    if (result == FOUND_HEADER && self->state == RECEIVING && self->origin < window) {
        cut_frame(self, window - (int64_t)self->format->prefix);
        if (hand_out(self, found, self->peak.seen_at))
            return true;
    }
    self->peak.score = 0;
    if (result != FOUND_NOTHING)
        update_status(self, result, &seen->lock);
    if (result != FOUND_HEADER)
        return false;
    describe(self, found, seen, symbol_window(self->format, 0) - (long)self->format->prefix);
    if (self->state == SEARCHING)
        self->frame_end = window + (int64_t)(found->frame.symbols * self->format->stride);
    return true;
}

bool finder_take(declip_finder *self, found_frame *found)
{
    unsigned mode = flush_denormals();
    bool is_found = false;
    while (!is_found && self->seeks_pilots &&
           (self->peak.score > 0 || pilot_search_next(&self->pilots, &self->peak)))
        is_found = take_frame(self, found, self->peak.seen_at) || take_scattered_frame(self, found);
    is_found = is_found || take_frame(self, found, self->history.end);
    restore_denormals(mode);
    return is_found;
}

size_t declip_finder_next(declip_finder *self, const declip_frame **frames)
{
    size_t count = 0;
    for (; count < BATCH && finder_take(self, &self->batch[count]); count++)
        self->frames[count] = self->batch[count].frame;
    *frames = self->frames;
    return count;
}

declip_finder_status declip_finder_read(const declip_finder *self)
{
    declip_finder_status status = self->status;
    status.level_db = to_db(self->preambles.level);
    return status;
}

const frame_lock *finder_take_unread(declip_finder *self)
{
    bool has_unread = self->has_unread;
    self->has_unread = false;
    return has_unread ? &self->unread : NULL;
}

bool finder_is_mirrored(const declip_finder *self)
{
    return self->is_mirrored;
}

int64_t finder_idle_samples(const declip_finder *self)
{
    return self->history.end - self->frame_end;
}
