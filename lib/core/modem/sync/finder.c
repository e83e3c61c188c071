/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps the stream, watches it for the preamble's two copies, and hands out frames once they have ended.
 *
 * It trusts no header: a frame ends at the next good header or at the end of the stream, whatever its own
 * says. So the work on frames is in proportion to the samples that really came. */
#include "modem/sync/finder.h"

#include "modem/sync/acquisition.h"
#include "support/numeric.h"

#include <string.h>

enum { BATCH = 64, USUAL_INTAKE = 1 << 18 };

struct declip_finder {
    arena memory;
    const declip_frame_format *format;
    size_t intake;
    declip_finder_status status;
    bool is_mirrored;
    float level; /* a running mean of the power */

    declip_complex *samples;
    int64_t first_offset; /* of samples[0] in the stream. The places below are in the stream too */
    int64_t end;          /* of the samples that are held */
    int64_t scan;         /* the next window to look at */
    int64_t real_end;     /* after a flush, where the stream ended */
    int64_t padding;      /* the silence of earlier flushes, which offsets leave out */
    int64_t pinned_end;   /* where the room ends, while it is pinned */
    bool is_flushed, is_pinned;

    acquisition reader;
    bool has_header; /* the reader holds one that no frame has taken yet */
    int64_t header_origin;

    bool is_waiting; /* for the end of this frame */
    found_frame waiting;
    int64_t origin, frame_end;

    bool has_counter;
    uint32_t next_counter;
    uint64_t bad_headers_before; /* at the last good one */

    found_frame batch[BATCH];
    declip_frame frames[BATCH];
};

/* A frame may run this far over its length, which follows a clock that is 1100 ppm slow. */
static int64_t slip_allowance(int64_t samples)
{
    return samples / 900 + 2;
}

/* The samples that a window must have ahead of it: to climb to the best one, and to read from there. */
static int64_t look_ahead(const declip_finder *self)
{
    return (int64_t)(2 * self->format->bins + acquisition_reach(self->format));
}

static declip_complex *sample_at(const declip_finder *self, int64_t place)
{
    return self->samples + (place - self->first_offset);
}

declip_finder *finder_create(const declip_frame_format *format, int latest_version, size_t intake,
                             declip_error *error)
{
    declip_finder *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->format = format;
    self->intake = intake;
    self->status = (declip_finder_status){.snr_db = NAN};
    /* Silence stands before the stream, so that a frame can start at its first sample. */
    self->scan = -(int64_t)acquisition_lead(format);
    self->frame_end = self->first_offset = 2 * self->scan;
    size_t longest = DECLIP_MAX_FRAME_SAMPLES + (size_t)slip_allowance(DECLIP_MAX_FRAME_SAMPLES);
    self->samples =
        ARENA_ARRAY(&self->memory, declip_complex, longest + 2 * intake + 4 * (size_t)look_ahead(self));
    self->waiting.channel = ARENA_ARRAY(&self->memory, declip_complex, format->bins);
    for (size_t i = 0; i < BATCH; i++)
        self->batch[i].channel = ARENA_ARRAY(&self->memory, declip_complex, format->bins);
    if (acquisition_init(&self->reader, &self->memory, format, latest_version, error))
        return self;
    declip_finder_destroy(self);
    return NULL;
}

declip_finder *declip_finder_create(const declip_frame_format *format, declip_error *error)
{
    return finder_create(format, DECLIP_FRAME_VERSION, USUAL_INTAKE, error);
}

void declip_finder_destroy(declip_finder *self)
{
    object_destroy(self);
}

/* Waits until the move is worth it, so that small pushes do not each move a long frame. */
static void discard_the_past(declip_finder *self)
{
    int64_t needed = self->is_waiting ? self->origin : self->has_header ? self->header_origin : self->scan;
    needed -= (int64_t)acquisition_lead(self->format);
    int64_t spent = needed - self->first_offset, kept = self->end - needed;
    if (spent < kept && spent < (int64_t)self->intake)
        return;
    memmove(self->samples, sample_at(self, needed), (size_t)kept * sizeof *self->samples);
    self->first_offset = needed;
}

size_t finder_room(declip_finder *self)
{
    if (self->is_pinned)
        return (size_t)(self->pinned_end - self->end);
    discard_the_past(self);
    int64_t wanted = self->is_waiting ? self->frame_end + slip_allowance(self->frame_end - self->origin)
                                      : self->scan + look_ahead(self);
    int64_t room = wanted + (int64_t)self->intake - self->end;
    return room > 0 ? (size_t)room : 0;
}

void finder_pin(declip_finder *self, bool is_pinned)
{
    if (is_pinned)
        self->pinned_end = self->end + (int64_t)finder_room(self);
    self->is_pinned = is_pinned;
}

size_t declip_finder_push(declip_finder *self, const declip_complex *samples, size_t n)
{
    size_t count = smaller(n, finder_room(self));
    /* Only samples open the stream again, so flushes cannot pile their silence up beyond the buffer. */
    if (self->is_flushed && count) {
        self->padding += self->end - self->real_end;
        self->is_flushed = false;
    }
    self->format->plan->kernels->copy_finite(sample_at(self, self->end), samples, count);
    self->end += (int64_t)count;
    return count;
}

void declip_finder_flush(declip_finder *self)
{
    if (self->is_flushed)
        return;
    discard_the_past(self);
    self->is_flushed = true;
    self->real_end = self->end;
    memset(sample_at(self, self->end), 0, (size_t)look_ahead(self) * sizeof *self->samples);
    self->end += look_ahead(self);
}

/* Schmidl and Cox's metric: the correlation between two windows in a row. */
static float likeness_at(declip_finder *self, int64_t start)
{
    repeat_sums sums =
        self->format->plan->kernels->measure_repeat(sample_at(self, start), self->format->bins);
    if (!self->is_flushed)
        self->level += 0.02f * (sums.variance - self->level);
    float share = 1 / (sums.variance + 1e-36f);
    return sqrtf(power_of(sums.covariance * share));
}

/* What is worth a closer look. The preamble has it from -4 dB SNR, but noise has it too if the windows are
 * very short, and so does a payload, whose prefixes repeat. */
static float likeness_needed(const declip_finder *self)
{
    float by_chance = fmaxf(fminf(sqrtf(13 / (float)self->format->bins), 0.8f), 0.2f);
    return self->scan + 2 * (int64_t)self->format->bins < self->frame_end ? fmaxf(by_chance, 0.4f)
                                                                          : by_chance;
}

/* Looks at the windows that have all they need before `limit`. */
static bool find_repeat(declip_finder *self, int64_t *best, int64_t limit)
{
    int64_t bins = (int64_t)self->format->bins;
    for (; self->scan + look_ahead(self) <= limit; self->scan += bins / 2) {
        float top = likeness_at(self, self->scan);
        if (top < likeness_needed(self))
            continue;
        *best = self->scan;
        for (int64_t start = *best + bins / 8;
             start <= *best + bins * 3 / 4 && start <= self->scan + 2 * bins; start += bins / 8) {
            float likeness = likeness_at(self, start);
            *best = likeness > top ? start : *best;
            top = fmaxf(likeness, top);
        }
        return true;
    }
    return false;
}

static void count_frame(declip_finder *self, uint32_t counter)
{
    uint64_t gap = (counter - self->next_counter) % DECLIP_COUNTER_PERIOD;
    uint64_t unread = self->status.bad_headers - self->bad_headers_before;
    /* A counter that goes back, or starts again, is a transmitter that was restarted. */
    if (self->has_counter && counter && gap > unread && gap < DECLIP_COUNTER_PERIOD / 2)
        self->status.frames_lost += gap - unread;
    self->has_counter = true;
    self->next_counter = counter + 1;
    self->bad_headers_before = self->status.bad_headers;
}

/* Whether the first copy starts in silence, because the stream or the sender was switched on during it. */
static bool is_preamble_cut(const declip_finder *self)
{
    size_t bins = self->format->bins;
    const declip_complex *first = sample_at(self, self->header_origin);
    float powers[2] = {0, 0};
    for (size_t copy = 0; copy < 2; copy++)
        for (size_t n = 0; n < bins / 32 + 6; n++)
            powers[copy] += power_of(first[copy * bins + n]);
    return self->header_origin < 0 || powers[0] < 0.1f * powers[1];
}

static bool find_header(declip_finder *self, int64_t limit)
{
    int64_t bins = (int64_t)self->format->bins, best;
    acquisition *reader = &self->reader;
    while (!self->has_header && find_repeat(self, &best, limit < self->end ? limit : self->end)) {
        self->scan = best + bins / 2;
        if (!acquire_preamble(reader, sample_at(self, best)))
            continue;
        self->has_header = acquire_header(reader);
        /* Small symbols now and then look like a preamble. */
        if (!self->has_header && best < self->frame_end - bins)
            continue;
        self->header_origin = self->first_offset + (reader->lock.origin - self->samples);
        self->scan = self->header_origin + bins + bins / 2;
        /* Half a preamble gives a poor channel, which the pattern would show as errors of the link. */
        if (self->has_header && reader->lock.header.is_pattern && is_preamble_cut(self)) {
            self->has_header = false;
            continue;
        }
        self->status.frames_seen++;
        self->status.snr_db = reader->lock.snr_db;
        self->status.carrier_offset = lock_carrier_offset(&reader->lock, self->format);
        self->is_mirrored = reader->lock.is_mirrored;
        if (self->has_header) {
            count_frame(self, reader->lock.header.counter);
        } else {
            self->status.bad_headers++;
            self->frame_end = self->scan;
        }
    }
    return self->has_header;
}

/* Where the window ends of the last of so many payload symbols. */
static int64_t payload_end(const declip_finder *self, size_t symbols)
{
    const declip_frame_format *format = self->format;
    size_t last = header_symbols_in(format, &self->waiting.lock.header.mode) + symbols - 1;
    return self->origin + symbol_window(format, last) + (int64_t)format->bins;
}

static void start_waiting(declip_finder *self)
{
    const declip_frame_format *format = self->format;
    const acquisition *reader = &self->reader;
    int64_t offset = self->header_origin - self->padding - 2 * (int64_t)format->prefix;
    memcpy(self->waiting.channel, reader->channel, format->bins * sizeof *reader->channel);
    self->waiting.lock = reader->lock;
    self->waiting.frame = (declip_frame){.header = to_version_1(&reader->lock.header),
                                         .symbols = declip_packet_symbols(format, &reader->lock.header),
                                         .offset = offset > 0 ? (uint64_t)offset : 0,
                                         .noise_power = reader->noise_power};
    self->origin = self->header_origin;
    self->frame_end = payload_end(self, self->waiting.frame.symbols);
    self->has_header = false;
    self->is_waiting = true;
}

/* Keeps the symbols that came before `place`. A code can make up for half of one, and the pattern has none.
 */
static void cut_at(declip_finder *self, int64_t place)
{
    size_t spared = self->waiting.lock.header.is_pattern ? self->format->ramp : self->format->bins / 2;
    int64_t missing = self->frame_end - (int64_t)spared - place;
    size_t *symbols = &self->waiting.frame.symbols;
    if (missing > 0)
        *symbols -= smaller(divide_up((size_t)missing, self->format->stride), *symbols);
    self->frame_end = payload_end(self, *symbols);
}

/* The search goes on through the payload, as far as that takes no samples from beyond the frame. */
static bool has_ended(declip_finder *self)
{
    if (find_header(self, self->frame_end))
        cut_at(self, self->header_origin - (int64_t)self->format->prefix);
    else if (self->is_flushed)
        cut_at(self, self->real_end);
    return self->is_flushed || self->frame_end + slip_allowance(self->frame_end - self->origin) <= self->end;
}

static void hand_out(const declip_finder *self, found_frame *found)
{
    int64_t room = slip_allowance(self->frame_end - self->origin), left = self->end - self->frame_end;
    memcpy(found->channel, self->waiting.channel, self->format->bins * sizeof *found->channel);
    found->lock = self->waiting.lock;
    found->lock.origin = sample_at(self, self->origin);
    found->lock.room = (long)(room < left ? room : left);
    found->frame = self->waiting.frame;
    found->frame.channel = found->channel;
    found->frame.lock = &found->lock;
}

static bool take_frame(declip_finder *self, found_frame *found)
{
    for (;;) {
        if (!self->is_waiting && find_header(self, self->end))
            start_waiting(self);
        if (!self->is_waiting || !has_ended(self))
            return false;
        self->is_waiting = false;
        if (self->waiting.frame.symbols) {
            hand_out(self, found);
            return true;
        }
        /* A header with nothing behind it. */
        self->status.bad_headers++;
        self->bad_headers_before++;
    }
}

bool finder_take(declip_finder *self, found_frame *found)
{
    unsigned mode = flush_denormals();
    bool is_found = take_frame(self, found);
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
    status.level_db = to_db(self->level);
    return status;
}

bool finder_is_mirrored(const declip_finder *self)
{
    return self->is_mirrored;
}

int64_t finder_idle_samples(const declip_finder *self)
{
    return self->end - self->frame_end;
}
