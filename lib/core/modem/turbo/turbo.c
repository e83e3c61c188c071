/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/turbo.h"

#include "modem/turbo/rounds.h"
#include "modem/turbo/row_steps.h"
#include "support/numeric.h"

static void amplify(void *amplifier, declip_complex *bins)
{
    amplifier_rounds_apply(amplifier, bins);
}

void turbo_init(turbo *self, arena *memory, const declip_frame_format *format)
{
    const declip_plan *plan = format->plan;
    self->format = format;
    segment_init(&self->rows, memory, format);
    segment_decoder_init(&self->decoder, memory, format);
    response_fit_init(&self->response, memory, &self->rows);
    noise_fit_init(&self->noise, memory, &self->rows);
    saturation_init(&self->converter, memory, &self->rows);
    ep_steps_init(&self->steps, memory, plan);
    frame_stages_init(&self->stages, memory, format);
    amplifier_rounds_init(&self->amplifier, memory, &self->rows, &self->stages);
    ARENA_ARRAYS(memory, declip_complex, format->row, &self->equalized, &self->scratch,
                 &self->scratch_channel);
    self->predictor = (second_stage_predictor){&self->stages, self->scratch, amplify, &self->amplifier};
    self->gain = ARENA_ARRAY(memory, float, format->row);
}

/* Bins are given as if every symbol had the channel and the noise of the frame's first. */
static void keep_bins(turbo *self, declip_complex *out, bool is_first)
{
    const declip_plan *plan = self->format->plan;
    turbo_job *job = self->job;
    float unit = unit_of(self);
    if (is_first) {
        const segment_row *row = own_row(self, 0);
        const float *is_occupied = self->format->header_plan->is_data;
        float noise = 0;
        for (size_t k = 0; k < plan->bins; k++) {
            job->channel[k] = row->channel[k] * (is_occupied[k] / unit);
            noise += is_occupied[k] *
                     (self->rows.noise[k] + self->rows.second_distortion * power_of(row->channel[k]));
        }
        if (isfinite(noise))
            job->packet->noise_power = noise / (float)self->format->header_plan->options.data_count;
        plan->kernels->copy_finite(job->channel, job->channel, plan->bins);
    }
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++, out += plan->bins) {
        equalize_row(self, own_row(self, symbol));
        for (size_t k = 0; k < plan->bins; k++)
            out[k] = self->equalized[k] * job->channel[k] * unit;
        plan->kernels->copy_finite(out, out, plan->bins);
    }
}

static void keep_segment(turbo *self, size_t index)
{
    size_t bins = self->format->bins;
    declip_complex *out = self->job->kept + index * symbol_count(self) * bins;
    if (self->job->options->keeping == DECLIP_KEEP_BINS)
        keep_bins(self, out, index == 0);
    else
        for (size_t symbol = 0; symbol < symbol_count(self); symbol++)
            export_symbol(self, out + symbol * bins, own_row(self, symbol));
}

static void start_frame(turbo *self, turbo_job *job)
{
    const declip_plan *plan = self->format->plan;
    const frame_lock *lock = job->frame->lock;
    double clip_db = lock->header.mode.clip_db;
    self->job = job;
    self->method = method_recovery(declip_estimator_method(job->estimator));
    /* An iteration of `ep` is a round. Any other method applies the cap to its own solver. */
    int cap = uses_beliefs(self->method) ? job->options->method.max_iterations : 0;
    self->most_rounds = cap && cap < job->effort ? cap : job->effort;
    self->level =
        (float)(declip_plan_clip_level(plan, clip_db) / sqrt(plan->point_power * plan->options.oversampling));
    if (self->method == RECOVER_BY_ESTIMATOR)
        declip_estimator_set_levels(job->estimator, clip_db, 0, NULL);
    frame_stages_adopt(&self->stages, &lock->levels.second);
    amplifier_rounds_start_frame(&self->amplifier, job->amplifier);
    codeword_start_frame(&self->decoder.word, &lock->header);
    segment_start_frame(&self->rows, job->frame);
}

bool turbo_decode(turbo *self, turbo_job *job)
{
    codeword *word = &self->decoder.word;
    declip_packet *packet = job->packet;
    bool is_whole = true, keeps = job->options->keeping != DECLIP_KEEP_NOTHING;
    start_frame(self, job);
    for (size_t index = 0; index < word->layout.count && (is_whole || keeps); index++) {
        bool is_decoded = decode_segment(self), is_last = index + 1 == word->layout.count;
        is_whole &= is_decoded;
        packet->rounds = self->round > packet->rounds ? self->round : packet->rounds;
        if (is_decoded && (keeps || !is_last || job->training))
            codeword_encode_again(word);
        if (job->training && index == 0)
            amplifier_rounds_train(&self->amplifier, job->training, is_decoded ? word : NULL);
        if (is_decoded && keeps && job->effort > 0)
            polish_segment(self);
        if (keeps)
            keep_segment(self, index);
        if (!is_last)
            segment_carry_over(&self->rows, is_decoded ? word : NULL);
    }
    /* A payload that is vastly stronger than its preamble overflows the fits. */
    packet->drift_ppm = isfinite(self->rows.slope_rate) ? drift_ppm(self->format, self->rows.slope_rate) : 0;
    packet->drift_ppm -= 1e6 * job->frame->lock->clock_error;
    return is_whole;
}
