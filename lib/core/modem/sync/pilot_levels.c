/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/pilot_levels.h"

#include "support/median.h"

/* A symbol is hit by a crash beyond this times the median's power, and is missing below the other. */
static const float CRASH = 2.5f, MISSING = 1e-4f, MISSING_NOISE = 1e4f;

/* Over the median bin's power. Fading and noise seldom reach it. */
static const float WHISTLE = 8;

/* The clipping's distortion on the pilots is within this factor of its theory. */
static const float DISTORTION_ERROR = 2.5f;

/* Over the signal. No sound card is cleaner. */
static const float NOISE_FLOOR = 1e-4f;

bool measure_levels(pilot_acquisition *self)
{
    const declip_frame_format *format = self->format;
    frame_lock *lock = &self->found.lock;
    size_t symbols = format->segment_symbols;
    for (size_t symbol = 0; symbol < symbols; symbol++)
        self->powers[symbol] = lock->noise_scales[symbol] =
            mean_power(lock->origin + symbol_window(format, symbol), format->bins);
    float median = median_of(self->powers, symbols);
    if (!(median > 1e-30f))
        return false;
    for (float *scale = lock->noise_scales; scale < lock->noise_scales + symbols; scale++) {
        float power = *scale / median;
        *scale = power < MISSING ? MISSING_NOISE
                                 : (float)clamp(power * power / (CRASH * CRASH), 1, MISSING_NOISE * power);
    }
    lock->scale = 1 / sqrtf(median);
    return true;
}

void limit_whistles(pilot_acquisition *self)
{
    size_t symbols = self->format->segment_symbols, carriers = (size_t)self->format->audio->carriers;
    for (size_t i = 0; i < symbols * carriers; i++)
        self->powers[i] = power_of(received_in(self, i / carriers)[self->format->data_bins[i % carriers]]);
    float limit = WHISTLE * median_of(self->powers, symbols * carriers);
    for (declip_complex *bin = self->received; bin < received_in(self, symbols); bin++)
        *bin *= power_of(*bin) > limit ? limit / power_of(*bin) : 1;
}

/* The mean power of two bins from this one on. */
static float power_beside(const pilot_acquisition *self, size_t bin)
{
    size_t symbols = self->format->segment_symbols;
    float sum = 0;
    for (size_t symbol = 0; symbol < symbols; symbol++)
        sum += mean_power(received_in(self, symbol) + bin, 2) / self->found.lock.noise_scales[symbol];
    return sum / (float)symbols;
}

/* A side that has less than half the other's power has met a radio's filter. */
static float guard_power(const pilot_acquisition *self)
{
    size_t first = self->format->data_bins[0];
    float low = power_beside(self, first - 3),
          high = power_beside(self, first + (size_t)self->format->audio->carriers + 1);
    return 2 * fminf(low, high) < fmaxf(low, high) ? fmaxf(low, high) : (low + high) / 2;
}

void measure_noise(pilot_acquisition *self, float signal, float distortion_share)
{
    const declip_frame_format *format = self->format;
    float residual = self->cell_noise / (float)self->pilots, distortion = distortion_share * signal;
    float least = fmaxf(residual - DISTORTION_ERROR * distortion, NOISE_FLOOR * signal);
    float most = fmaxf(residual - distortion / DISTORTION_ERROR, least);
    float noise = (float)clamp(guard_power(self), least, most);
    self->found.noise_power = fmaxf(residual - distortion, noise);
    self->found.lock.snr_db =
        to_db((signal + distortion) / noise * (float)format->audio->carriers / (float)format->bins);
}
