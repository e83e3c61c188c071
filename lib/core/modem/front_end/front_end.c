/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/front_end/front_end.h"

#include "modem/front_end/rails.h"
#include "support/error.h"
#include "support/numeric.h"

enum {
    STRETCH = 256,
    METER_PERIOD = 16 * STRETCH,
    METER_MEMORY = 32 /* stretches */,
    RESAMPLED_AT_ONCE = 8192
};

/* Drivers scale a converter's range to about 1. Weak noise also sits on two values, but far within that. */
static const float LEAST_FULL_SCALE = 0.85f;

static size_t input_at_once(const front_end *self)
{
    return (size_t)(RESAMPLED_AT_ONCE * self->rate_ratio);
}

static size_t resampled_room(const front_end *self)
{
    return self->resampler ? declip_resampler_room(self->resampler, input_at_once(self)) : 0;
}

bool front_end_init(front_end *self, arena *memory, const declip_frame_format *format, double rate_ratio,
                    size_t intake, declip_error *error)
{
    self->rate_ratio = rate_ratio ? rate_ratio : 1;
    if (!(self->rate_ratio >= 1.0 / DECLIP_MAX_RATE_RATIO && self->rate_ratio <= DECLIP_MAX_RATE_RATIO))
        return fail(error, "rate_ratio is %g: it must be from 1/%d to %d", rate_ratio, DECLIP_MAX_RATE_RATIO,
                    DECLIP_MAX_RATE_RATIO);
    if (self->rate_ratio != 1 && !(self->resampler = declip_resampler_create(1 / rate_ratio, error)))
        return false;
    self->resampled = ARENA_ARRAY(memory, declip_complex, resampled_room(self));
    self->stretch = ARENA_ARRAY(memory, declip_complex, STRETCH);
    excisor_init(&self->filter, memory, format);
    self->finder = finder_create(format, DECLIP_LATEST_FRAME_VERSION,
                                 intake + self->filter.length + 2 * resampled_room(self), error);
    return self->finder && arena_check(memory, error);
}

void front_end_release(front_end *self)
{
    declip_resampler_destroy(self->resampler);
    declip_finder_destroy(self->finder);
}

static void measure_stretch(front_end *self)
{
    rails limits = find_rails(self->stretch, STRETCH);
    float saturated =
        fminf(-limits.low, limits.high) > LEAST_FULL_SCALE && limits.share * STRETCH > 2 ? limits.share : 0;
    float power = self->filter.kernels->measure_repeat(self->stretch, STRETCH / 2).variance;
    float share = 1 / (float)smaller(++self->looks, METER_MEMORY);
    self->power += share * (power * STRETCH / (STRETCH - 2) - self->power);
    self->saturated += share * (saturated - self->saturated);
}

static void meter(front_end *self, const declip_complex *samples, size_t n)
{
    for (size_t count; n; samples += count, n -= count) {
        size_t place = self->meter_place;
        count = smaller(n, (place < STRETCH ? STRETCH : METER_PERIOD) - place);
        if (place < STRETCH)
            self->filter.kernels->copy_finite(self->stretch + place, samples, count);
        if (place + count == STRETCH)
            measure_stretch(self);
        self->meter_place = (place + count) % METER_PERIOD;
    }
}

static void filter(front_end *self, sample_run in)
{
    while (in.count) {
        sample_run out = excisor_take(&self->filter, &in);
        declip_finder_push(self->finder, out.samples, out.count);
    }
}

size_t front_end_push(front_end *self, const declip_complex *samples, size_t n)
{
    size_t taken = 0, reserve = self->filter.length + resampled_room(self);
    for (size_t room; taken < n && (room = finder_room(self->finder)) > reserve;) {
        sample_run run = {samples + taken,
                          smaller(n - taken, self->resampler ? input_at_once(self) : room - reserve)};
        meter(self, run.samples, run.count);
        taken += run.count;
        if (self->resampler)
            run = (sample_run){self->resampled, declip_resampler_execute(self->resampler, self->resampled,
                                                                         run.samples, run.count)};
        filter(self, run);
    }
    return taken;
}

void front_end_flush(front_end *self)
{
    if (self->resampler)
        filter(self, (sample_run){self->resampled, declip_resampler_flush(self->resampler, self->resampled)});
    sample_run last = excisor_flush(&self->filter);
    if (last.count)
        declip_finder_push(self->finder, last.samples, last.count);
    declip_finder_flush(self->finder);
}

uint64_t front_end_offset(const front_end *self, uint64_t offset)
{
    if (!self->resampler)
        return offset;
    return (uint64_t)fmax((double)offset * self->rate_ratio - (double)declip_resampler_delay(self->resampler),
                          0);
}
