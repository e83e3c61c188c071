/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps the stream, watches it for the preamble's two copies, and hands out frames once they are whole. */
#include <declip/receiver.h>

#include "radio/acquisition.h"
#include "support/numeric.h"

#include <string.h>

enum { BATCH = 64, INTAKE = 1 << 18 /* samples taken at once, at most */ };

/* The correlation between two windows that is worth a closer look. The preamble has it from 0 dB SNR, but
 * noise has it too if the windows are very short. */
static float likeness_needed(size_t bins)
{
    return fmaxf(0.45f, fminf(sqrtf(13 / (float)bins), 0.8f));
}

struct declip_finder {
    arena memory;
    const declip_frame_format *format;
    acquisition reader;
    declip_finder_status status;
    float level; /* a running mean of the power */

    declip_complex *samples;
    size_t filled, scan; /* `scan` is the next window to look at */
    size_t real_end;     /* after a flush, where the stream ended */
    bool is_flushed;
    int64_t first_offset; /* of samples[0] in the stream */

    bool is_waiting; /* for the rest of the frame that the reader holds */
    declip_frame_header header;
    size_t origin;

    int64_t payload_end; /* of the last frame, in the stream */
    bool has_counter;
    uint32_t next_counter;
    uint64_t bad_headers_before; /* at the last good one */

    declip_frame frames[BATCH];
    frame_lock locks[BATCH];
    declip_complex *channels;
};

/* A frame may run this far over its length before the window stops following a slow clock. */
static size_t slip_allowance(size_t samples)
{
    return samples / 4096 + 2;
}

declip_finder *declip_finder_create(const declip_frame_format *format, declip_error *error)
{
    declip_finder *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->format = format;
    self->status = (declip_finder_status){.snr_db = NAN};
    /* Silence stands before the stream, so that a frame can start at its first sample. */
    self->scan = acquisition_lead(format);
    self->filled = 2 * self->scan;
    self->payload_end = self->first_offset = -(int64_t)self->filled;
    size_t longest = DECLIP_MAX_FRAME_SAMPLES + slip_allowance(DECLIP_MAX_FRAME_SAMPLES);
    self->samples =
        ARENA_ARRAY(&self->memory, declip_complex, longest + INTAKE + 4 * acquisition_reach(format));
    self->channels = ARENA_ARRAY(&self->memory, declip_complex, BATCH * format->bins);
    if (acquisition_init(&self->reader, &self->memory, format, error))
        return self;
    declip_finder_destroy(self);
    return NULL;
}

void declip_finder_destroy(declip_finder *self)
{
    if (self)
        acquisition_release(&self->reader);
    object_destroy(self);
}

static void discard_the_past(declip_finder *self)
{
    size_t needed = self->is_waiting ? self->origin : self->scan;
    size_t spent = smaller(needed - smaller(needed, acquisition_lead(self->format)), self->filled);
    if (!spent)
        return;
    self->filled -= spent;
    memmove(self->samples, self->samples + spent, self->filled * sizeof *self->samples);
    self->first_offset += (int64_t)spent;
    self->scan -= spent;
    self->origin -= smaller(spent, self->origin);
}

/* Where the frame that is waited for ends. */
static size_t frame_end(const declip_finder *self)
{
    const declip_frame_format *format = self->format;
    size_t last = format->header_symbols + declip_frame_symbols(format, &self->header) - 1;
    return self->origin + (size_t)symbol_window(format, last) + format->bins;
}

/* The samples that a window must have ahead of it: to climb to the best one, and to read from there. */
static size_t look_ahead(const declip_finder *self)
{
    return self->format->bins + acquisition_reach(self->format);
}

size_t declip_finder_push(declip_finder *self, const declip_complex *samples, size_t n)
{
    if (self->is_flushed) {
        self->first_offset -= (int64_t)(self->filled - self->real_end);
        self->is_flushed = false;
    }
    discard_the_past(self);
    size_t limit = (self->is_waiting ? frame_end(self) : self->scan + look_ahead(self)) + INTAKE;
    size_t count = smaller(n, limit - smaller(limit, self->filled));
    self->format->plan->kernels->copy_finite(self->samples + self->filled, samples, count);
    self->filled += count;
    return count;
}

static void pad_to(declip_finder *self, size_t end)
{
    if (end > self->filled) {
        memset(self->samples + self->filled, 0, (end - self->filled) * sizeof *self->samples);
        self->filled = end;
    }
}

void declip_finder_flush(declip_finder *self)
{
    if (self->is_flushed)
        return;
    discard_the_past(self);
    self->is_flushed = true;
    self->real_end = self->filled;
    pad_to(self, self->filled + look_ahead(self));
}

static float likeness_at(declip_finder *self, size_t start)
{
    repeat_sums sums = self->format->plan->kernels->measure_repeat(self->samples + start, self->format->bins);
    if (!self->is_flushed)
        self->level += 0.02f * (sums.variance - self->level);
    return cabsf(sums.covariance) / (sums.variance + 1e-36f);
}

/* False if the samples run out first. */
static bool find_repeat(declip_finder *self, size_t *best)
{
    size_t bins = self->format->bins;
    for (; self->scan + look_ahead(self) <= self->filled; self->scan += bins / 4) {
        float top = likeness_at(self, self->scan);
        if (top < likeness_needed(bins))
            continue;
        *best = self->scan;
        for (size_t start = self->scan + bins / 8; start <= self->scan + bins; start += bins / 8) {
            float likeness = likeness_at(self, start);
            *best = likeness > top ? start : *best;
            top = fmaxf(likeness, top);
        }
        return true;
    }
    return false;
}

static void count_frame(declip_finder *self)
{
    uint64_t gap = (self->header.counter - self->next_counter) % DECLIP_COUNTER_PERIOD;
    uint64_t unread = self->status.bad_headers - self->bad_headers_before;
    /* A counter that goes back, or starts again, is a transmitter that was restarted. */
    if (self->has_counter && self->header.counter && gap > unread && gap < DECLIP_COUNTER_PERIOD / 2)
        self->status.frames_lost += gap - unread;
    self->has_counter = true;
    self->next_counter = self->header.counter + 1;
    self->bad_headers_before = self->status.bad_headers;
}

/* The search goes on through each payload, so a frame that is cut short does not take the next with it. */
static bool find_header(declip_finder *self)
{
    const declip_frame_format *format = self->format;
    acquisition *reader = &self->reader;
    size_t best;
    while (find_repeat(self, &best)) {
        self->scan = best + format->bins / 2;
        if (!acquire_preamble(reader, self->samples + best))
            continue;
        self->origin = (size_t)(reader->lock.origin - self->samples);
        double snr_db = acquisition_snr_db(reader);
        bool has_header = acquire_header(reader, &self->header);
        /* Small symbols now and then look like a preamble. */
        if (!has_header && self->first_offset + (int64_t)best < self->payload_end)
            continue;
        self->scan = self->origin + format->bins + format->bins / 2;
        self->status.frames_seen++;
        self->status.snr_db = snr_db;
        self->status.carrier_offset = reader->lock.frequency * (double)format->bins / (2 * M_PI);
        if (has_header) {
            self->payload_end = self->first_offset + (int64_t)frame_end(self) - (int64_t)format->bins;
            count_frame(self);
            return true;
        }
        self->status.bad_headers++;
    }
    return false;
}

static void hand_out(declip_finder *self, size_t slot, size_t room)
{
    const declip_frame_format *format = self->format;
    declip_complex *channel = self->channels + slot * format->bins;
    memcpy(channel, self->reader.channel, format->bins * sizeof *channel);
    self->locks[slot] = self->reader.lock;
    self->locks[slot].origin = self->samples + self->origin;
    self->locks[slot].room = (long)room;
    int64_t offset = self->first_offset + (int64_t)self->origin - 2 * (int64_t)format->prefix;
    self->frames[slot] = (declip_frame){.header = self->header,
                                        .symbols = declip_frame_symbols(format, &self->header),
                                        .offset = offset > 0 ? (uint64_t)offset : 0,
                                        .channel = channel,
                                        .noise_power = self->reader.noise_power,
                                        .lock = &self->locks[slot]};
}

size_t declip_finder_next(declip_finder *self, const declip_frame **frames)
{
    size_t count = 0;
    unsigned mode = flush_denormals();
    while (count < BATCH && (self->is_waiting = self->is_waiting || find_header(self))) {
        size_t room = slip_allowance(frame_end(self) - self->origin);
        if (self->is_flushed)
            pad_to(self, frame_end(self) + room);
        if (frame_end(self) + room > self->filled)
            break;
        hand_out(self, count++, room);
        self->is_waiting = false;
    }
    restore_denormals(mode);
    *frames = self->frames;
    return count;
}

declip_finder_status declip_finder_read(const declip_finder *self)
{
    declip_finder_status status = self->status;
    status.level_db = to_db(self->level);
    return status;
}
