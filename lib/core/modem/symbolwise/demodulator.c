/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Recovers a frame's symbols one by one, with no help from a code. */
#include "modem/symbolwise/demodulator.h"

#include "modem/symbolwise/tracker.h"
#include "modem/sync/frame_lock.h"
#include "support/numeric.h"

struct declip_demodulator {
    arena memory;
    const declip_frame_format *format;
    tracker follower;
    window_reader windows;
    declip_complex *received;
    const declip_frame *frame;
    size_t next_symbol;
};

declip_demodulator *demodulator_create(const declip_frame_format *format, int constellation,
                                       const declip_estimator_options *options, declip_error *error)
{
    declip_demodulator *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->format = format;
    window_reader_init(&self->windows, &self->memory, format);
    self->received = ARENA_ARRAY(&self->memory, declip_complex, format->bins);
    const declip_plan *plan = format->variants[constellation].plan;
    return tracker_init(&self->follower, &self->memory, plan, options, error) ? self
                                                                              : object_abandon(self, error);
}

declip_demodulator *declip_demodulator_create(const declip_frame_format *format,
                                              const declip_estimator_options *options, declip_error *error)
{
    return demodulator_create(format, DECLIP_PLAN_CONSTELLATION, options, error);
}

void declip_demodulator_destroy(declip_demodulator *self)
{
    object_destroy(self);
}

declip_estimator *demodulator_estimator(declip_demodulator *self)
{
    return self->follower.estimator;
}

void declip_demodulator_start(declip_demodulator *self, const declip_frame *frame)
{
    const declip_mode *mode = &frame->lock->header.mode;
    self->frame = frame;
    declip_estimator_forget(self->follower.estimator); /* any thread may get any frame */
    self->next_symbol = header_symbols_in(self->format, mode);
    self->follower.state = frame->lock->state;
    declip_clipper_set_levels(self->follower.clipper, mode->clip_db, mode->peak_db, NULL);
    declip_estimator_set_levels(self->follower.estimator, mode->clip_db, mode->peak_db, NULL);
}

void declip_demodulator_next(declip_demodulator *self, declip_complex *symbol, float *variance,
                             declip_complex *bins)
{
    const declip_frame *frame = self->frame;
    drift_advance(&self->follower.state, 1);
    long slip = window_slip(frame->lock, &self->follower.state, self->format);
    window_read(&self->windows, frame->lock, self->received, symbol_window(self->format, self->next_symbol++),
                slip);
    declip_observation seen = {
        .received = self->received, .channel = frame->channel, .noise_power = frame->noise_power};
    tracker_recover(&self->follower, symbol, variance, bins, seen);
}

double declip_demodulator_drift_ppm(const declip_demodulator *self)
{
    return drift_ppm(self->format, self->follower.state.slope.rate);
}
