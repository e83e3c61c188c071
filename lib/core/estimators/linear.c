/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The receivers that leave the distortion in. */
#include "estimators/method.h"

#include "support/numeric.h"

#include <string.h>

static void leave_alone(void *state, finding *out, const evidence *in)
{
    (void)state;
    memset(out->correction, 0, in->plan->bins * sizeof *out->correction);
    float error = in->clip_density;
    if (in->stages->has_second) {
        const stage_calibration *second = &in->stages->second;
        float loss = 1 - second->gain * (float)in->clips.gain;
        float distortion = in->distortion_density + second->distortion / (float)in->plan->point_power;
        error = loss * loss + second->gain * second->gain * distortion;
    }
    report_variance(out, in, error, 1);
}

static void restore_gain(void *state, finding *out, const evidence *in)
{
    (void)state;
    float boost = 1 / (float)fmax(in->clips.gain, 1e-3);
    for (size_t k = 0; k < in->plan->bins; k++)
        out->correction[k] = in->equalized[k] * (1 - boost);
    report_variance(out, in, in->distortion_density, boost * boost);
}

const method method_none = {
    .info = {"none", "no recovery", "", false}, .traits = SEES_SECOND_STAGE, .execute = leave_alone};

const method method_bussgang = {.info = {"bussgang", "gain correction alone", "", false},
                                .execute = restore_gain};
