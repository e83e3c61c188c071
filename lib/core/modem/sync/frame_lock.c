/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/frame_lock.h"

#include "support/numeric.h"

/* An amplitude, at the band's edge, that is not worth another term. */
static const float SLIGHT_LEAK = 0.05f;
enum { MOST_TERMS = 6 };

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
        undo_displacement(self->format->plan, bins, bins, (displacement){.lag = (float)-slip});
}

void window_to_samples(window_reader *self, const frame_lock *lock, declip_complex *samples,
                       const declip_complex *bins, long start, long slip)
{
    size_t count = self->format->bins;
    undo_displacement(self->format->plan, self->turned, bins, (displacement){.lag = (float)slip});
    fft_inverse(self->plans, samples, self->turned);
    mirror_if_needed(lock, samples, count);
    self->format->plan->kernels->rotate(samples, samples, 0, 1 / (lock->scale * sqrtf((float)count)),
                                        lock->frequency * (double)(start + slip), lock->frequency - M_PI,
                                        count);
    for (size_t n = 0; n < count; n++)
        samples[n] += lock->dc;
}

/* A displacement that changes within the window moves each carrier off its bin, by an angle a over the whole
 * window, and it leaks into its neighbours. The transform at those frequencies is a Taylor series: term p is
 * (j a)^p / p! times the transform of the window, weighted by the p-th power of the time from its middle. The
 * window is still in `turned`. */
static void undo_leakage(window_reader *self, declip_complex *bins, displacement change)
{
    size_t count = self->format->bins;
    float step = (float)(2 * M_PI) * change.lag / (float)count, middle = (float)count / 2;
    float reach = (fabsf(change.phase) + fabsf(step) * (float)self->format->audio->carriers / 2) / 2;
    declip_complex factor = 1;
    for (int p = 1; p <= MOST_TERMS && cabsf(factor) * powf(reach, (float)p) > SLIGHT_LEAK; p++) {
        factor *= complex_of(0, 1 / (float)p);
        for (size_t n = 0; n < count; n++)
            self->turned[n] *= ((float)n - middle) / (float)count;
        fft_forward(self->plans, self->term, self->turned);
        for (size_t k = 0; k < count; k++)
            bins[k] += factor * self->term[k] * __builtin_powif(step * ((float)k - middle) - change.phase, p);
    }
}

static void read_displaced(window_reader *self, const frame_lock *lock, declip_complex *bins, long start)
{
    const declip_frame_format *format = self->format;
    size_t symbol = (size_t)(start - symbol_window(format, 0)) / format->stride;
    const displacement *now = &lock->displacements[symbol], *before = symbol > 0 ? now - 1 : now;
    const displacement *after = symbol + 1 < format->segment_symbols ? now + 1 : now;
    float windows = (float)((size_t)(after - before) * format->stride) / (float)format->bins;
    long slip = lroundf(now->lag);
    window_to_bins(self, lock, bins, lock->origin + start + slip, start + slip, 0);
    undo_leakage(
        self, bins,
        (displacement){(after->lag - before->lag) / windows, (after->phase - before->phase) / windows});
    undo_displacement(format->plan, bins, bins, (displacement){now->lag - (float)slip, now->phase});
}

void window_read(window_reader *self, const frame_lock *lock, declip_complex *bins, long start, long slip)
{
    if (lock->is_displaced)
        read_displaced(self, lock, bins, start);
    else
        window_to_bins(self, lock, bins, lock->origin + start + slip, start, slip);
}

declip_complex window_read_dc(window_reader *self, const frame_lock *lock, declip_complex *bins)
{
    const frame_lock unit = {.dc = -1, .scale = 1, .frequency = senders_frequency(lock)};
    arena_clear(bins, self->format->bins);
    window_to_bins(self, &unit, bins, bins, 0, 0);
    return phasor(-unit.frequency * (double)self->format->bins);
}
