/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The modem through a sound card: its profiles, and the conversion between baseband and real audio.
 * docs/modem.md explains them. */
/* Parameters:
 *   name         text, such as "hf-1700"
 *   sample_rate  of the baseband, in samples a second
 *   centre_hz    where the baseband's 0 Hz lies in the audio
 *   audio_rate   in samples a second
 *   n            a number of input samples
 *   baseband     `n` samples, or as output, room for declip_downconverter_room()
 *   audio        `n` samples with a full scale of 1, or as output, room for declip_upconverter_room()
 */
#ifndef DECLIP_AUDIO_H
#define DECLIP_AUDIO_H

#include <declip/plan.h>

/* A declip_frame_format with a profile's carriers and prefix sends its payloads in frames of version 3. */
typedef struct declip_audio_profile {
    const char *name;
    double sample_rate; /* the modem's own */
    double centre_hz;
    double width_hz; /* holds 99% of the power */
    int fft_len, cp_len;
    int carriers;                          /* an odd number, side by side around 0 Hz */
    const char *constellation, *code_rate; /* of the default mode */

    /* Of a frame of version 3. docs/frames.md has their meaning. */
    int symbols, pilot_spacing, pilot_advance, header_tones;
    double most_offset_hz; /* off tune, that the receiver searches */
} declip_audio_profile;

/* Returns NULL past the last. */
DECLIP_API const declip_audio_profile *declip_audio_profile_at(size_t index);
DECLIP_API const declip_audio_profile *declip_audio_profile_named(const char *name, declip_error *error);

/* The profile that has this plan's carriers and this prefix, or NULL. */
DECLIP_API const declip_audio_profile *declip_audio_profile_of(const declip_plan *plan, int cp_len);

/* A plan with the profile's carriers, and its default mode's constellation and levels. */
DECLIP_API declip_plan *declip_audio_plan_create(const declip_audio_profile *profile, declip_error *error);

/* From baseband to real audio, whose envelope has the baseband's size. One object serves one thread.
 *
 * It refuses an `audio_rate` that cannot hold the band of the audio profile with this rate and centre. Any
 * other signal is taken to fill 13/16 of its rate. */
typedef struct declip_upconverter declip_upconverter;

DECLIP_API declip_upconverter *declip_upconverter_create(double sample_rate, double centre_hz,
                                                         double audio_rate, declip_error *error);
DECLIP_API void declip_upconverter_destroy(declip_upconverter *upconverter);

/* Room that is always enough for the output of `n` samples and of a flush after them. */
DECLIP_API size_t declip_upconverter_room(const declip_upconverter *upconverter, size_t n);

/* Both return how many samples they wrote. The output does not depend on how the stream is cut into calls. */
DECLIP_API size_t declip_upconverter_execute(declip_upconverter *upconverter, float *audio,
                                             const declip_complex *baseband, size_t n);
DECLIP_API size_t declip_upconverter_flush(declip_upconverter *upconverter, float *audio);

/* The way back, with the same rules. A value that is not finite is taken as 0. */
typedef struct declip_downconverter declip_downconverter;

DECLIP_API declip_downconverter *declip_downconverter_create(double sample_rate, double centre_hz,
                                                             double audio_rate, declip_error *error);
DECLIP_API void declip_downconverter_destroy(declip_downconverter *downconverter);
DECLIP_API size_t declip_downconverter_room(const declip_downconverter *downconverter, size_t n);
DECLIP_API size_t declip_downconverter_execute(declip_downconverter *downconverter, declip_complex *baseband,
                                               const float *audio, size_t n);
DECLIP_API size_t declip_downconverter_flush(declip_downconverter *downconverter, declip_complex *baseband);

#endif
