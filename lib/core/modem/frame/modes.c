/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/constellation.h>

#include "modem/frame/format.h"
#include "support/numeric.h"

typedef struct tuning {
    double clip_db, peak_db;
} tuning;

/* The levels that need the least peak power for 10% frame errors on a flat channel, within 0.1 dB. With no
 * code they are higher than that, since one symbol that `ep` misses then loses a frame at any SNR. The header
 * carries them, so they may be retuned. The lower rates take those of rate 1/2. */
/* clang-format off */
static const tuning tunings[CONSTELLATIONS - 1][DECLIP_RATE_5_6 + 1] = {
    /*            none          1/2           2/3           3/4           5/6 */
    /* bpsk */   {{-3.0, 2.5}, {-4.0, 2.3}, {-4.0, 2.3}, {-4.0, 2.3}, {-4.0, 2.3}},
    /* qpsk */   {{-3.0, 2.5}, {-4.0, 2.3}, {-4.0, 2.3}, {-4.0, 2.3}, {-4.0, 2.3}},
    /* 8psk */   {{-1.0, 3.0}, {-4.0, 2.3}, {-4.0, 2.5}, {-3.0, 2.4}, {-2.0, 2.6}},
    /* 16qam */  {{ 0.0, 3.6}, {-3.0, 2.6}, {-1.0, 3.2}, {-1.0, 3.3}, { 0.5, 3.4}},
    /* 32qam */  {{ 2.0, 4.4}, {-1.0, 3.0}, { 0.0, 3.6}, { 1.0, 3.8}, { 1.0, 3.7}},
    /* 64qam */  {{ 3.0, 5.0}, {-1.0, 3.0}, { 1.5, 3.7}, { 1.5, 3.8}, { 1.5, 4.2}},
    /* 128qam */ {{ 4.0, 5.8}, { 0.0, 3.2}, { 1.5, 3.8}, { 2.0, 4.1}, { 2.5, 4.4}},
    /* 256qam */ {{ 5.0, 6.6}, { 0.0, 3.4}, { 1.0, 3.9}, { 1.5, 4.2}, { 2.0, 4.6}},
};
/* clang-format on */

bool declip_mode_tuned(declip_mode *mode, const char *constellation, const char *code_rate,
                       declip_error *error)
{
    declip_complex points[1 << (CONSTELLATIONS - 1)];
    declip_code_rate rate;
    size_t count = declip_constellation_points(points, constellation, error);
    if (!count || !declip_code_rate_parse(&rate, code_rate, error))
        return false;
    int bits = __builtin_ctzl(count);
    tuning levels = tunings[bits - 1][is_low_rate(rate) ? DECLIP_RATE_1_2 : rate];
    *mode = (declip_mode){DECLIP_LATEST_FRAME_VERSION, bits, rate, levels.clip_db, levels.peak_db};
    return true;
}

void declip_mode_set_clip_db(declip_mode *mode, double clip_db)
{
    /* A curve a little above the table, so that it is safe in every mode. At high levels there is nothing
     * left for a second stage to do. */
    if (mode->peak_db && clip_db != mode->clip_db)
        mode->peak_db = clip_db < 9 ? to_db(pow(4.1 + 1.9 * from_db(2 * clip_db), 0.5)) : 0;
    mode->clip_db = clip_db;
}

static int name_constellation(const declip_frame_format *format)
{
    const labelling *own = &format->variants[DECLIP_PLAN_CONSTELLATION].labels;
    if (own->bits >= CONSTELLATIONS)
        return DECLIP_PLAN_CONSTELLATION;
    for (size_t label = 0; label < (size_t)1 << own->bits; label++)
        if (power_of(own->points[label] - format->variants[own->bits].labels.points[label]) > 1e-10f)
            return DECLIP_PLAN_CONSTELLATION;
    return (int)own->bits;
}

declip_mode declip_mode_of_plan(const declip_frame_format *format, int frame_version,
                                declip_code_rate code_rate)
{
    const declip_plan_options *options = &format->plan->options;
    int constellation = frame_version > 1 ? name_constellation(format) : DECLIP_PLAN_CONSTELLATION;
    return (declip_mode){frame_version, constellation, code_rate, options->clip_db, options->peak_db};
}
