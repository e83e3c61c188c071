/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A resampler and a mixer at the audio's rate. On the way down, the resampler also rejects the image. */
#include <declip/audio.h>
#include <declip/resampler.h>

#include "support/arena.h"
#include "support/error.h"
#include "support/numeric.h"

/* The mixer's samples at a time, and the steps after which its phase is computed afresh. */
enum { BLOCK = 4096, EXACT_PERIOD = 1024 };

static const double USUAL_OCCUPANCY = 13.0 / 16;

typedef struct converter {
    arena memory;
    declip_resampler *resampler;
    declip_complex *mixed; /* at the audio's rate */
    size_t block;          /* the most input samples that fit there */
    double cycles_a_sample;
    double complex oscillator, step;
    uint64_t count;
} converter;

struct declip_upconverter {
    converter parts;
};

struct declip_downconverter {
    converter parts;
};

static double width_of(double sample_rate, double centre_hz)
{
    const declip_audio_profile *profile;
    for (size_t i = 0; (profile = declip_audio_profile_at(i)); i++)
        if (profile->sample_rate == sample_rate && profile->centre_hz == centre_hz)
            return profile->width_hz;
    return USUAL_OCCUPANCY * sample_rate;
}

static bool check_band(double sample_rate, double centre_hz, double audio_rate, declip_error *error)
{
    double half = width_of(sample_rate, centre_hz) / 2;
    if (!(sample_rate > 0 && centre_hz >= half && centre_hz < INFINITY))
        return fail(error, "a signal of %g S/s around %g Hz is not audio: its band must lie above 0 Hz",
                    sample_rate, centre_hz);
    return audio_rate > 2 * (centre_hz + half) ||
           fail(error, "audio at %g S/s cannot hold a band that reaches %g Hz: use more than %g S/s",
                audio_rate, centre_hz + half, 2 * (centre_hz + half));
}

static void *converter_create(double sample_rate, double centre_hz, double audio_rate, bool is_upward,
                              declip_error *error)
{
    converter *self =
        check_band(sample_rate, centre_hz, audio_rate, error) ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    double ratio = is_upward ? audio_rate / sample_rate : sample_rate / audio_rate;
    self->resampler = arena_own(&self->memory, declip_resampler_create(ratio, error));
    if (!self->resampler)
        return object_abandon(self, error);
    self->block = is_upward ? (size_t)ceil(BLOCK / ratio) : BLOCK;
    size_t room = is_upward ? declip_resampler_room(self->resampler, self->block) : BLOCK;
    self->mixed = ARENA_ARRAY(&self->memory, declip_complex, room);
    self->cycles_a_sample = centre_hz / audio_rate;
    self->step = cexp(2 * M_PI * I * self->cycles_a_sample);
    return object_checked(self, error);
}

static declip_complex next_carrier(converter *self)
{
    if (self->count % EXACT_PERIOD == 0)
        self->oscillator = cexp(2 * M_PI * I * fmod((double)self->count * self->cycles_a_sample, 1));
    else
        self->oscillator *= self->step;
    self->count++;
    return (declip_complex)self->oscillator;
}

declip_upconverter *declip_upconverter_create(double sample_rate, double centre_hz, double audio_rate,
                                              declip_error *error)
{
    return converter_create(sample_rate, centre_hz, audio_rate, true, error);
}

void declip_upconverter_destroy(declip_upconverter *self)
{
    object_destroy(self);
}

size_t declip_upconverter_room(const declip_upconverter *self, size_t n)
{
    return declip_resampler_room(self->parts.resampler, n);
}

static size_t mix_up(converter *self, float *audio, size_t count)
{
    for (size_t i = 0; i < count; i++)
        audio[i] = crealf(self->mixed[i] * next_carrier(self));
    return count;
}

size_t declip_upconverter_execute(declip_upconverter *upconverter, float *audio,
                                  const declip_complex *baseband, size_t n)
{
    converter *self = &upconverter->parts;
    size_t written = 0;
    for (size_t start = 0; start < n; start += self->block) {
        size_t count = smaller(n - start, self->block);
        written += mix_up(self, audio + written,
                          declip_resampler_execute(self->resampler, self->mixed, baseband + start, count));
    }
    return written;
}

size_t declip_upconverter_flush(declip_upconverter *upconverter, float *audio)
{
    converter *self = &upconverter->parts;
    return mix_up(self, audio, declip_resampler_flush(self->resampler, self->mixed));
}

declip_downconverter *declip_downconverter_create(double sample_rate, double centre_hz, double audio_rate,
                                                  declip_error *error)
{
    return converter_create(sample_rate, centre_hz, audio_rate, false, error);
}

void declip_downconverter_destroy(declip_downconverter *self)
{
    object_destroy(self);
}

size_t declip_downconverter_room(const declip_downconverter *self, size_t n)
{
    return declip_resampler_room(self->parts.resampler, n);
}

size_t declip_downconverter_execute(declip_downconverter *downconverter, declip_complex *baseband,
                                    const float *audio, size_t n)
{
    converter *self = &downconverter->parts;
    size_t written = 0;
    for (size_t start = 0; start < n; start += self->block) {
        size_t count = smaller(n - start, self->block);
        /* Half of a real signal's amplitude lies at negative frequencies. */
        for (size_t i = 0; i < count; i++)
            self->mixed[i] = 2 * audio[start + i] * conjf(next_carrier(self));
        written += declip_resampler_execute(self->resampler, baseband + written, self->mixed, count);
    }
    return written;
}

size_t declip_downconverter_flush(declip_downconverter *self, declip_complex *baseband)
{
    return declip_resampler_flush(self->parts.resampler, baseband);
}
