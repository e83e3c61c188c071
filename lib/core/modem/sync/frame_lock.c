/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/frame_lock.h"

#include "support/numeric.h"

/* An amplitude, at the band's edge, that is not worth another term. */
static const float SLIGHT_LEAK = 0.05f;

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
                            ARENA_ARRAY(memory, declip_complex, format->bins),
                            ARENA_ARRAY(memory, declip_complex, format->bins)};
}

static void mirror_if_needed(const frame_lock *lock, declip_complex *samples, size_t count)
{
    for (size_t n = 0; lock->is_mirrored && n < count; n++)
        samples[n] = conjf(samples[n]);
}

void delay_bins(const declip_frame_format *format, declip_complex *out, const declip_complex *bins,
                double delay)
{
    size_t count = format->bins;
    format->plan->kernels->rotate(out, bins, 0, 1, M_PI * delay, -2 * M_PI * delay / (double)count, count);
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
        delay_bins(self->format, bins, bins, (double)slip);
}

void window_to_samples(window_reader *self, const frame_lock *lock, declip_complex *samples,
                       const declip_complex *bins, long start, long slip)
{
    size_t count = self->format->bins;
    delay_bins(self->format, self->turned, bins, (double)-slip);
    fft_inverse(self->plans, samples, self->turned);
    mirror_if_needed(lock, samples, count);
    self->format->plan->kernels->rotate(samples, samples, 0, 1 / (lock->scale * sqrtf((float)count)),
                                        lock->frequency * (double)(start + slip), lock->frequency - M_PI,
                                        count);
    for (size_t n = 0; n < count; n++)
        samples[n] += lock->dc;
}

/* A clock's error e also moves carrier k to k / (1 + e), where it leaks into its neighbours. The transform at
 * those frequencies is a Taylor series: term p is (j 2 pi k e)^p / p! times the transform of the window,
 * which is still in `turned`, weighted by the p-th power of the time from its middle. */
static void undo_stretch(window_reader *self, declip_complex *bins, double clock_error)
{
    size_t count = self->format->bins;
    float step = (float)(2 * M_PI * clock_error), middle = (float)count / 2;
    float reach = fabsf(step) * (float)self->format->plan->options.data_count / 4;
    declip_complex factor = 1;
    for (int p = 1; cabsf(factor) * powf(reach, (float)p) > SLIGHT_LEAK; p++) {
        factor *= complex_of(0, 1 / (float)p);
        for (size_t n = 0; n < count; n++)
            self->turned[n] *= ((float)n - middle) / (float)count;
        fft_forward(self->plans, self->term, self->turned);
        for (size_t k = 0; k < count; k++)
            bins[k] += factor * self->term[k] * __builtin_powif(step * ((float)k - middle), p);
    }
}

void window_read(window_reader *self, const frame_lock *lock, declip_complex *bins, long start, long slip)
{
    double lag = lock->clock_error * samples_from_middle(self->format, start);
    slip += lock->clock_error ? lround(lag) : 0;
    window_to_bins(self, lock, bins, lock->origin + start + slip, start, slip);
    if (!lock->clock_error)
        return;
    /* The series needs the bins' phases as the transform gave them. */
    delay_bins(self->format, bins, bins, (double)-slip);
    undo_stretch(self, bins, lock->clock_error);
    delay_bins(self->format, bins, bins, (double)slip - lag);
}

declip_complex window_read_dc(window_reader *self, const frame_lock *lock, declip_complex *bins)
{
    const frame_lock unit = {.dc = -1, .scale = 1, .frequency = senders_frequency(lock)};
    arena_clear(bins, self->format->bins);
    window_to_bins(self, &unit, bins, bins, 0, 0);
    return phasor(-unit.frequency * (double)self->format->bins);
}
