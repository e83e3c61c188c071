/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/front_end/front_end.h"

#include "support/error.h"
#include "support/numeric.h"

enum {
    STRETCH = 256,
    METER_PERIOD = 16 * STRETCH,
    METER_MEMORY = 32 /* stretches */,
    RESAMPLED_AT_ONCE = 8192
};

/* Drivers scale a converter's range to about 1. A tone also piles up at its extremes, but within that. */
static const float LEAST_FULL_SCALE = 0.85f, LEAST_SATURATING_POWER = 0.1f;

static size_t input_at_once(const front_end *self)
{
    return (size_t)(RESAMPLED_AT_ONCE * self->rate_ratio);
}

/* The most that reaches the excisor beyond the samples of one push at the modem's rate, or of one step at
 * another. */
static size_t most_at_once(const front_end *self)
{
    size_t held = blanker_delay(&self->impulses) + self->converter.length;
    return self->resampler ? declip_resampler_room(self->resampler, input_at_once(self) + held) : held;
}

bool front_end_init(front_end *self, arena *memory, const declip_frame_format *format, double rate_ratio,
                    size_t intake, declip_error *error)
{
    self->rate_ratio = rate_ratio ? rate_ratio : 1;
    if (!(self->rate_ratio >= 1.0 / DECLIP_MAX_RATE_RATIO && self->rate_ratio <= DECLIP_MAX_RATE_RATIO))
        return fail(error, "rate_ratio is %g: it must be from 1/%d to %d", rate_ratio, DECLIP_MAX_RATE_RATIO,
                    DECLIP_MAX_RATE_RATIO);
    if (self->rate_ratio != 1 &&
        !(self->resampler = arena_own(memory, declip_resampler_create(1 / rate_ratio, error))))
        return false;
    blanker_init(&self->impulses, memory, format->plan->kernels, self->rate_ratio);
    if (self->resampler) {
        restorer_init(&self->converter, memory, format->plan->kernels, self->rate_ratio);
        self->resampled = ARENA_ARRAY(memory, declip_complex, most_at_once(self));
    }
    self->stretch = ARENA_ARRAY(memory, declip_complex, STRETCH);
    excisor_init(&self->filter, memory, format);
    intake += self->filter.length + 2 * most_at_once(self);
    self->finder = arena_own(memory, finder_create(format, DECLIP_LATEST_FRAME_VERSION, intake, error));
    return arena_check(memory, error);
}

static void measure_stretch(front_end *self)
{
    float power = self->filter.kernels->measure_repeat(self->stretch, STRETCH / 2).variance;
    rails limits = self->converter.limits;
    if (!self->resampler && power > LEAST_SATURATING_POWER)
        limits = find_rails(self->stretch, STRETCH, 1);
    float saturated = limits.level > LEAST_FULL_SCALE ? limits.share : 0;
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

static void resample(front_end *self, sample_run in)
{
    size_t count = declip_resampler_execute(self->resampler, self->resampled, in.samples, in.count);
    filter(self, (sample_run){self->resampled, count});
}

static void bring_to_modem_rate(front_end *self, sample_run in)
{
    if (!self->resampler)
        filter(self, in);
    while (self->resampler && in.count)
        resample(self, restorer_take(&self->converter, &in));
}

size_t front_end_push(front_end *self, const declip_complex *samples, size_t n)
{
    sample_run left = {samples, n};
    size_t reserve = self->filter.length + most_at_once(self);
    for (size_t room; left.count && (room = finder_room(self->finder)) > reserve;) {
        sample_run run = split_off(&left, self->resampler ? input_at_once(self) : room - reserve);
        meter(self, run.samples, run.count);
        while (run.count)
            bring_to_modem_rate(self, blanker_take(&self->impulses, &run));
    }
    return n - left.count;
}

void front_end_flush(front_end *self)
{
    bring_to_modem_rate(self, blanker_flush(&self->impulses));
    if (self->resampler) {
        resample(self, restorer_flush(&self->converter));
        filter(self, (sample_run){self->resampled, declip_resampler_flush(self->resampler, self->resampled)});
    }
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
