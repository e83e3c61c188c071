/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/frame_lock.h"

#include "support/numeric.h"

static double senders_frequency(const frame_lock *lock)
{
    return lock->is_mirrored ? -lock->frequency : lock->frequency;
}

double lock_carrier_offset(const frame_lock *lock, const declip_frame_format *format)
{
    return senders_frequency(lock) * (double)format->bins / (2 * M_PI);
}

double drift_ppm(const declip_frame_format *format, double slope_rate)
{
    return 1e6 * slope_rate * (double)format->bins / (2 * M_PI * (double)format->stride);
}

long window_slip(const frame_lock *lock, const drift *state, const declip_frame_format *format)
{
    double room = (double)lock->room;
    return lround(clamp(drift_delay(state, format->plan), -room, room));
}

void window_reader_init(window_reader *self, arena *memory, const declip_frame_format *format)
{
    *self = (window_reader){format, fft_of_size(memory, format->bins),
                            ARENA_ARRAY(memory, declip_complex, format->bins)};
}

static void mirror_if_needed(const frame_lock *lock, declip_complex *samples, size_t count)
{
    for (size_t n = 0; lock->is_mirrored && n < count; n++)
        samples[n] = conjf(samples[n]);
}

static void delay_bins(const window_reader *self, declip_complex *out, const declip_complex *bins, long delay)
{
    size_t count = self->format->bins;
    self->format->plan->kernels->rotate(out, bins, 0, 1, M_PI * (double)delay,
                                        -2 * M_PI * (double)delay / (double)count, count);
}

/* Half a turn more for each sample puts DC in the middle of the bins. */
void window_to_bins(window_reader *self, const frame_lock *lock, declip_complex *bins,
                    const declip_complex *samples, long start, long slip)
{
    size_t count = self->format->bins;
    self->format->plan->kernels->rotate(self->turned, samples, lock->dc, lock->scale / sqrtf((float)count),
                                        -lock->frequency * (double)(start + slip), M_PI - lock->frequency,
                                        count);
    mirror_if_needed(lock, self->turned, count);
    fft_forward(self->plans, bins, self->turned);
    if (slip)
        delay_bins(self, bins, bins, slip);
}

void window_to_samples(window_reader *self, const frame_lock *lock, declip_complex *samples,
                       const declip_complex *bins, long start, long slip)
{
    size_t count = self->format->bins;
    delay_bins(self, self->turned, bins, -slip);
    fft_inverse(self->plans, samples, self->turned);
    mirror_if_needed(lock, samples, count);
    self->format->plan->kernels->rotate(samples, samples, 0, 1 / (lock->scale * sqrtf((float)count)),
                                        lock->frequency * (double)(start + slip), lock->frequency - M_PI,
                                        count);
    for (size_t n = 0; n < count; n++)
        samples[n] += lock->dc;
}

void window_read(window_reader *self, const frame_lock *lock, declip_complex *bins, long start, long slip)
{
    window_to_bins(self, lock, bins, lock->origin + start + slip, start, slip);
}

declip_complex window_read_dc(window_reader *self, const frame_lock *lock, declip_complex *bins)
{
    const frame_lock unit = {.dc = -1, .scale = 1, .frequency = senders_frequency(lock)};
    arena_clear(bins, self->format->bins);
    window_to_bins(self, &unit, bins, bins, 0, 0);
    return phasor(-unit.frequency * (double)self->format->bins);
}
