/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/levels.h"

#include <declip/theory.h>
#include <declip/transmitter.h>

#include "support/numeric.h"

/* The constellation hardly changes a calibration, so this one stands for all. */
enum { TYPICAL_CONSTELLATION = 4 };

/* Every symbol of version 2 touches its limit, and the seams' ringing never quite dies away. */
static const float V2_PEAK = 0.9985f * (float)DECLIP_TRANSMIT_PEAK;

void frame_stages_init(two_stages *stages, arena *memory, const declip_frame_format *format)
{
    two_stages_init(stages, memory, format->variants[TYPICAL_CONSTELLATION].plan);
}

void frame_stages_adopt(two_stages *stages, const stage_calibration *second)
{
    stages->second = *second;
    two_stages_set_levels(stages, second->clip_db, second->peak_db, NULL);
}

void frame_clipper_init(frame_clipper *self, arena *memory, const declip_frame_format *format)
{
    *self = (frame_clipper){.format = format};
    frame_stages_init(&self->stages, memory, format);
    first_stage_init(&self->v1_header_stage, memory, format->header_plan);
}

/* The same peak over the unclipped mean power. Peaks regrow between the clipper's samples and behind its
 * filter, and the more so the deeper it clips. */
static double rare_unclipped_peak_db(const declip_plan *plan, double clip_db)
{
    const double unclipped = 12.5;
    if (plan->options.zeta_count)
        return unclipped;
    double regrowth =
        plan->grid > plan->bins ? clamp(3.85 - 0.25 * clip_db, 2, 5.3) : clamp(7.3 - 0.3 * clip_db, 4, 8);
    return fmin(clip_db + regrowth, unclipped);
}

double rare_peak_db(const declip_plan *plan, double clip_db)
{
    declip_clip_statistics clips = declip_theory_clips(plan, clip_db);
    return rare_unclipped_peak_db(plan, clip_db) -
           to_db(clips.gain * clips.gain + clips.distortion_power / plan->mean_power);
}

bussgang_model bussgang_model_of(const declip_plan *plan, const stage_calibration *second)
{
    declip_clip_statistics clips = declip_theory_clips(plan, second->clip_db);
    double distortion =
        clips.distortion_power / plan->point_power * (double)plan->bins / plan->distortion_bins;
    return (bussgang_model){(float)clips.gain, (float)distortion,
                            second->distortion / (float)plan->point_power};
}

/* Version 1 divides clipped symbols by Bussgang's gain, so that their wanted part keeps its size. */
static frame_levels levels_of_version_1(const declip_frame_format *format, double clip_db)
{
    const declip_plan *plan = format->plan;
    double gain = fmax(declip_theory_clips(plan, clip_db).gain, 1e-3);
    double header_gain = fmax(declip_theory_clips(format->header_plan, clip_db).gain, 1e-3);
    double scale = DECLIP_TRANSMIT_PEAK / declip_plan_clip_level(plan, rare_unclipped_peak_db(plan, clip_db));
    return (frame_levels){.preamble = (float)(scale * gain),
                          .header = (float)(scale * gain / header_gain),
                          .payload = (float)scale};
}

static frame_levels levels_of_version_2(const declip_frame_format *format, const stage_calibration *second)
{
    float scale = V2_PEAK / second->limit;
    double in_step = 1 / sqrt(from_db(second->peak_db) * format->plan->mean_power);
    float preamble = (float)(V2_PEAK * fmin(in_step, 1 / format->preamble_peak));
    return (frame_levels){preamble, scale, scale, *second};
}

static bool calibrate(frame_clipper *self, const declip_mode *mode, declip_error *error)
{
    for (const stage_calibration *kept = self->kept; kept < self->kept + KEPT_CALIBRATIONS; kept++)
        if (kept->clip_db == mode->clip_db && kept->peak_db == mode->peak_db) {
            frame_stages_adopt(&self->stages, kept);
            return true;
        }
    if (!two_stages_set_levels(&self->stages, mode->clip_db, mode->peak_db, error))
        return false;
    self->kept[self->oldest++ % KEPT_CALIBRATIONS] = self->stages.second;
    return true;
}

bool frame_clipper_set_mode(frame_clipper *self, const declip_mode *mode, declip_error *error)
{
    if (mode->frame_version == 1) {
        two_stages_set_levels(&self->stages, mode->clip_db, 0, NULL);
        self->levels = levels_of_version_1(self->format, mode->clip_db);
    } else if (calibrate(self, mode, error)) {
        self->levels = levels_of_version_2(self->format, &self->stages.second);
    } else {
        return false;
    }
    self->mode = *mode;
    return true;
}

static void hold_peak(frame_clipper *self, declip_complex *bins, float level)
{
    float peak = self->mode.frame_version == 1 ? (float)DECLIP_TRANSMIT_PEAK : V2_PEAK;
    peak_canceller_apply(&self->stages.canceller, bins, peak / level);
}

void frame_clipper_preamble(frame_clipper *self, declip_complex *bins)
{
    if (self->levels.preamble * self->format->preamble_peak > 1.001 * DECLIP_TRANSMIT_PEAK)
        hold_peak(self, bins, self->levels.preamble);
}

void frame_clipper_header(frame_clipper *self, declip_complex *bins)
{
    first_stage *stage = self->mode.frame_version == 1 ? &self->v1_header_stage : &self->stages.first;
    clip_rule rule = clip_rule_for(stage->plan, self->mode.clip_db, first_stage_scale(stage->plan));
    first_stage_apply(stage, bins, bins, &rule);
    hold_peak(self, bins, self->levels.header);
}

void frame_clipper_payload(frame_clipper *self, declip_complex *bins)
{
    first_stage_apply(&self->stages.first, bins, bins, &self->stages.rule);
    hold_peak(self, bins, self->levels.payload);
}
