/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/receiver.h>

#include "radio/frame_lock.h"
#include "support/numeric.h"

struct declip_demodulator {
    arena memory;
    const declip_frame_format *format;
    tracker follower;
    declip_transform *transform;
    declip_complex *received;
    const declip_frame *frame;
    size_t next_symbol;
};

declip_demodulator *declip_demodulator_create(const declip_frame_format *format,
                                              const declip_estimator_options *options, declip_error *error)
{
    declip_demodulator *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->format = format;
    self->transform = declip_transform_create((int)format->bins, 1, error);
    self->received = ARENA_ARRAY(&self->memory, declip_complex, format->bins);
    if (tracker_init(&self->follower, &self->memory, format->plan, options, error) && self->transform &&
        arena_check(&self->memory, error))
        return self;
    declip_demodulator_destroy(self);
    return NULL;
}

void declip_demodulator_destroy(declip_demodulator *self)
{
    if (self) {
        tracker_release(&self->follower);
        declip_transform_destroy(self->transform);
    }
    object_destroy(self);
}

void declip_demodulator_start(declip_demodulator *self, const declip_frame *frame)
{
    self->frame = frame;
    self->next_symbol = self->format->header_symbols;
    self->follower.state = frame->lock->state;
    tracker_set_clip_db(&self->follower, frame->header.clip_db, NULL);
}

void declip_demodulator_next(declip_demodulator *self, declip_complex *symbol, float *variance,
                             declip_complex *bins)
{
    const declip_frame *frame = self->frame;
    const declip_plan *plan = self->format->plan;
    drift_advance(&self->follower.state, 1);
    /* The window follows the sender's clock by whole samples, and the bins' phases take up the rest. */
    double room = (double)frame->lock->room;
    long slip = lround(clamp(drift_delay(&self->follower.state, plan), -room, room));
    lock_read_bins(frame->lock, plan, self->transform, self->received,
                   symbol_window(self->format, self->next_symbol++) + slip);
    declip_observation seen = {
        .received = self->received, .channel = frame->channel, .noise_power = frame->noise_power};
    tracker_recover(&self->follower, symbol, variance, bins, seen, slip);
}

double declip_demodulator_drift_ppm(const declip_demodulator *self)
{
    const declip_frame_format *format = self->format;
    return 1e6 * self->follower.state.slope.rate * (double)format->bins / (2 * M_PI * (double)format->stride);
}
