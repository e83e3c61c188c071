/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/audio.h>
#include <declip/constellation.h>
#include <declip/packet.h>

#include "plan/plan_internal.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

/* Each rate leaves the band room to be off tune within the resampler's flat part. The FFT's size, the prefix,
 * the carriers and the four numbers after the mode are part of the frame format, and never change. */
/* clang-format off */
static const declip_audio_profile profiles[] = {
    /*          rate centre width   FFT prefix carriers                 symbols, pilots, header, off tune */
    {"hf-500",   800, 1500,  500,   64,   4,   39, "qpsk",  "1/2", 52, 13, 4,  3, 60},
    {"hf-1700", 2400, 1500, 1700,  128,  12,   89, "qpsk",  "2/5", 76, 10, 3,  3, 60},
    {"hf-2400", 3200, 1500, 2400,  128,  16,   95, "16qam", "2/3", 99, 10, 3,  2, 60},
    {"room",    8000, 3500, 5450, 2048, 512, 1381, "qpsk",  "1/2", 14,  5, 2, 16,  3},
};
/* clang-format on */

enum { MOST_CARRIERS = 1381, MOST_POINTS = 256, OVERSAMPLING = 2 };

const declip_audio_profile *declip_audio_profile_at(size_t index)
{
    return index < COUNT_OF(profiles) ? &profiles[index] : NULL;
}

const declip_audio_profile *declip_audio_profile_named(const char *name, declip_error *error)
{
    char known[64] = "";
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        if (name && strcmp(profiles[i].name, name) == 0)
            return &profiles[i];
        append_to_list(known, sizeof known, profiles[i].name);
    }
    return fail_null(error, "the audio profile \"%.40s\" is unknown: choose from %s", name ? name : "",
                     known);
}

static bool has_carriers_of(const declip_plan *plan, const declip_audio_profile *profile)
{
    if (plan->options.fft_len != profile->fft_len)
        return false;
    for (int carrier = -profile->fft_len / 2; carrier < profile->fft_len / 2; carrier++) {
        bool is_in_band = 2 * carrier > -profile->carriers && 2 * carrier < profile->carriers;
        if (plan->roles[plan_bin(plan, carrier)] != (is_in_band ? DECLIP_DATA : DECLIP_GUARD))
            return false;
    }
    return true;
}

const declip_audio_profile *declip_audio_profile_of(const declip_plan *plan, int cp_len)
{
    for (size_t i = 0; i < COUNT_OF(profiles); i++)
        if (profiles[i].cp_len == cp_len && has_carriers_of(plan, &profiles[i]))
            return &profiles[i];
    return NULL;
}

declip_plan *declip_audio_plan_create(const declip_audio_profile *profile, declip_error *error)
{
    int carriers[MOST_CARRIERS];
    declip_complex points[MOST_POINTS];
    declip_mode mode;
    if (profile->carriers < 1 || profile->carriers > MOST_CARRIERS)
        return fail_null(error, "carriers is %d: it must be from 1 to %d", profile->carriers, MOST_CARRIERS);
    if (!declip_mode_tuned(&mode, profile->constellation, profile->code_rate, error))
        return NULL;
    for (int i = 0; i < profile->carriers; i++)
        carriers[i] = i - profile->carriers / 2;
    declip_plan_options options = {.fft_len = profile->fft_len,
                                   .data_carriers = carriers,
                                   .data_count = (size_t)profile->carriers,
                                   .points = points,
                                   .point_count =
                                       declip_constellation_points(points, profile->constellation, NULL),
                                   .clip_db = mode.clip_db,
                                   .oversampling = OVERSAMPLING,
                                   .peak_db = mode.peak_db};
    return declip_plan_create(&options, error);
}
