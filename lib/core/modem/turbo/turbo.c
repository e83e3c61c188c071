/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/turbo.h"

#include "estimators/ep/ep_loop.h"
#include "support/numeric.h"

#include <string.h>

/* Rounds on a decoded segment, so that the symbols which are kept show the whole recovery. */
static const int POLISHING_ROUNDS = 3;

/* The decoder goes on past its iterations for a round while the share of failed checks falls by this factor,
 * unless so many fail that only recovery can help. */
static const int ITERATIONS_A_ROUND = 3, MAX_ITERATIONS = 50;
static const float DECODER_PROGRESS = 0.8f, HOPELESS_SHARE = 0.36f;

/* A codeword is given up after so many rounds in which that share has not fallen by this factor. */
static const int PATIENCE = 4;
static const float ROUND_PROGRESS = 0.98f;

/* The channel and the noise are refitted once in a period, and in the first round unless they are steady. */
static const int REFIT_PERIOD = 2, MOTION_PASSES = 2;

/* Of the rows whose pilots do not fit: few if the preamble's channel will do, and many if the echoes move. */
static const float STEADY_SHARE = 0.1f, MOVING_SHARE = 0.25f;

/* The second stage is predicted if that removes this much distortion, over the noise. */
static const float WORTH_PREDICTING = 0.02f;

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
    amplifier_fit_init(&self->amplifier, memory, &self->rows, &self->stages);
    declip_complex **arrays[] = {&self->known, &self->equalized, &self->scratch, &self->scratch_channel};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = ARENA_ARRAY(memory, declip_complex, format->row);
    self->gain = ARENA_ARRAY(memory, float, format->row);
    for (size_t i = 0; self->known && i < plan->options.pilot_count; i++)
        self->known[plan_bin(plan, plan->options.pilot_carriers[i])] =
            plan->options.pilot_symbols[i] / (float)sqrt(plan->point_power);
    ep_tones *tones = &self->steps.tones;
    tones->equalized = self->equalized;
    tones->gain = self->gain;
    tones->known = self->known;
    tones->is_data = plan->is_data;
}

static segment_row *own_row(turbo *self, size_t symbol)
{
    return &self->rows.rows[self->rows.anchors + symbol];
}

static size_t symbol_count(const turbo *self)
{
    return self->rows.count - self->rows.anchors;
}

static float unit_of(const turbo *self)
{
    return sqrtf((float)self->format->plan->point_power);
}

/* Points `ep` at a row. Its message holds the first stage's distortion, so only the leftover counts as noise.
 */
static void pose_row(turbo *self, segment_row *row)
{
    tone_model model = segment_model(&self->rows, row);
    model.distortion = row->leftover;
    self->rows.kernels->equalize_tones(self->equalized, self->gain, &model, self->format->row);
    self->steps.tones.soft = row->soft;
    self->steps.tones.soft_variance = row->soft_variance;
}

/* An estimator takes one noise power for all bins, so each bin is scaled to have that. */
static void soften_by_estimator(turbo *self, segment_row *row)
{
    float unit = unit_of(self);
    pose_row(self, row);
    for (size_t k = 0; k < self->format->bins; k++) {
        self->equalized[k] *= self->gain[k] > 0 ? unit : 0;
        self->scratch_channel[k] = sqrtf(self->gain[k]) / unit;
    }
    declip_observation seen = {.received = self->equalized,
                               .channel = self->scratch_channel,
                               .noise_power = 1,
                               .is_equalized = true};
    declip_recover(self->job->estimator, row->soft, &(declip_estimate){.variance = row->soft_variance},
                   &seen);
    for (size_t k = 0; k < self->format->bins; k++) {
        row->soft[k] *= 1 / unit;
        row->soft_variance[k] = row->soft_variance[k] / (unit * unit) + 1e-9f;
    }
}

static void soften_row(turbo *self, segment_row *row, recovery method)
{
    if (method == RECOVER_BY_EP) {
        pose_row(self, row);
        ep_soften_tones(&self->steps, &row->message);
    } else if (method == RECOVER_BY_ESTIMATOR) {
        soften_by_estimator(self, row);
    } else {
        tone_model model = segment_model(&self->rows, row);
        self->rows.kernels->soften_tones(row->soft, row->soft_variance, &model, self->format->bins);
    }
}

static void export_symbol(const turbo *self, declip_complex *out, const segment_row *row)
{
    float unit = unit_of(self);
    for (size_t k = 0; k < self->format->bins; k++) {
        bool is_shown = self->format->plan->is_data[k] && is_finite(row->soft[k]);
        out[k] = is_shown ? row->soft[k] * unit : 0;
    }
}

/* Gives the decoder each tone's soft value. */
static void demap_rows(turbo *self, recovery method)
{
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++) {
        segment_row *row = own_row(self, symbol);
        soften_row(self, row, method);
        segment_decoder_demap(&self->decoder, symbol, row->soft, row->soft_variance);
    }
    segment_decoder_update(&self->decoder);
}

static void show_round(turbo *self, int round)
{
    const declip_receiver_options *options = self->job->options;
    for (size_t symbol = 0; options->watcher && symbol < symbol_count(self); symbol++) {
        export_symbol(self, self->scratch, own_row(self, symbol));
        options->watcher(options->watcher_context, round, self->scratch);
    }
}

/* At least `least` iterations, and then more for as long as the failed checks fall quickly. */
static bool run_decoder(turbo *self, int least, bool is_exact)
{
    segment_decoder *decoder = &self->decoder;
    for (int done = 1; done <= MAX_ITERATIONS; done++) {
        float before = decoder->failed;
        if (segment_decoder_iterate(decoder, self->job->payload, is_exact))
            return true;
        if (decoder->failed == 0 || (done >= least && (decoder->failed > DECODER_PROGRESS * before ||
                                                       decoder->failed > HOPELESS_SHARE)))
            break;
    }
    return false;
}

/* Takes each tone's posterior from the decoder, which has replied. */
static void weigh_rows(turbo *self)
{
    const declip_plan *plan = self->format->plan;
    size_t width = self->format->row;
    float doubt = 0;
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++) {
        segment_row *row = own_row(self, symbol);
        segment_decoder_weigh(&self->decoder, symbol, row->mean, row->variance, row->soft,
                              row->soft_variance);
        doubt += self->rows.kernels->keep_data(row->mean, row->variance, self->known, plan->is_data, width);
    }
    self->doubt = doubt / (float)(symbol_count(self) * plan->options.data_count);
}

static void shift_offset(turbo *self, segment_row *row, float sign)
{
    const declip_plan *plan = self->format->plan;
    plan->kernels->add_weighted(row->message.offset, row->message.offset, row->remainder, plan->passband,
                                sign, plan->bins);
}

/* Runs the second stage on the beliefs, and expects as much of what it adds as they deserve trust. */
static void predict_second_stage(turbo *self, segment_row *row, ep_tone_sums sums)
{
    const declip_plan *plan = self->format->plan;
    float tones = (float)plan->options.data_count, power = self->rows.second_distortion;
    float trust = 1 / (1 + self->amplifier.sensitivity * sums.tau / tones);
    row->has_remainder = trust * power * sums.data_w / tones > WORTH_PREDICTING;
    row->leftover = row->has_remainder ? power * (1 - trust) : power;
    if (!row->has_remainder)
        return;
    float unit = unit_of(self), boost = 1 / self->stages.second.gain;
    for (size_t k = 0; k < plan->bins; k++)
        self->scratch[k] = row->mean[k] * unit;
    first_stage_apply(&self->stages.first, self->scratch, self->scratch, &self->stages.rule);
    memcpy(row->remainder, self->scratch, plan->bins * sizeof *self->scratch);
    peak_canceller_apply(&self->stages.canceller, row->remainder, self->stages.second.limit);
    amplifier_fit_apply(&self->amplifier, row->remainder);
    for (size_t k = 0; k < plan->bins; k++)
        row->remainder[k] = (row->remainder[k] * boost - self->scratch[k]) * (trust / unit);
    shift_offset(self, row, 1);
}

/* Half a round of `ep`: from the beliefs to the samples, and back as a better line from x to what was sent.
 */
static void consult_samples(turbo *self, segment_row *row)
{
    pose_row(self, row);
    ep_tone_sums sums = ep_accept_beliefs(&self->steps, &row->message, row->mean, row->variance);
    if (!(sums.w > 0 && sums.misfit < INFINITY))
        return;
    if (row->has_remainder)
        shift_offset(self, row, -1);
    if (self->rows.bussgang_distortion > 1e-7f)
        ep_consult_samples(&self->steps, &row->message, sums, self->level);
    predict_second_stage(self, row, sums);
}

/* The tracks were measured against the preamble's response, and swing wildly where the echoes have moved away
 * from it. So the response is fitted again without them. */
static void follow_motion(turbo *self)
{
    segment_flatten_tracks(&self->rows);
    for (int pass = 0; pass < MOTION_PASSES; pass++) {
        segment_match(&self->rows, false);
        response_fit_update(&self->response, true);
    }
}

/* Before the first round: what the pilots and the samples alone can tell. True if that changes the soft tones
 * so much that the decoder should start again. */
static bool prepare_rounds(turbo *self)
{
    segment *rows = &self->rows;
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++)
        ep_start(&own_row(self, symbol)->message, self->format->plan, rows->bussgang_gain,
                 rows->bussgang_distortion);
    bool is_saturated = saturation_start(&self->converter);
    if (!is_saturated && self->method == RECOVER_BY_EP)
        amplifier_fit_start(&self->amplifier);
    response_fit_start(&self->response);
    pilot_verdict verdict = segment_judge_pilots(rows);
    self->is_steady = verdict.far + verdict.near < STEADY_SHARE;
    if (self->is_steady)
        return is_saturated;
    for (int pass = 0; pass < 2; pass++) {
        segment_match(rows, false);
        segment_refit_tracks(rows);
        response_fit_update(&self->response, pass > 0);
    }
    if (self->response.fit.orders > 1 || segment_judge_pilots(rows).far > MOVING_SHARE)
        follow_motion(self);
    return is_saturated || self->response.fit.orders > 1;
}

/* From the decoder's reply to better messages and a better channel. */
static void learn_from_beliefs(turbo *self, int round)
{
    weigh_rows(self);
    if (self->converter.is_saturated)
        saturation_update(&self->converter);
    if (round % REFIT_PERIOD == 0 || (round == 1 && !self->is_steady) || self->response.fit.orders > 1) {
        if (!self->converter.is_saturated)
            noise_fit_update(&self->noise);
        segment_match(&self->rows, true);
        segment_refit_tracks(&self->rows);
        response_fit_update(&self->response, round % 4 == 2);
    }
    for (size_t symbol = 0; self->method == RECOVER_BY_EP && symbol < symbol_count(self); symbol++)
        consult_samples(self, own_row(self, symbol));
}

static bool run_rounds(turbo *self, int *round)
{
    if (prepare_rounds(self)) {
        segment_decoder_restart(&self->decoder);
        demap_rows(self, RECOVER_NOTHING);
        if (run_decoder(self, 2, true))
            return true;
    }
    float best = INFINITY;
    for (int stalled = 0; *round < self->job->effort && stalled < PATIENCE;) {
        segment_decoder_reply(&self->decoder);
        learn_from_beliefs(self, ++*round);
        demap_rows(self, self->method);
        show_round(self, *round);
        if (run_decoder(self, ITERATIONS_A_ROUND, true))
            return true;
        float progress = self->decoder.word.layout.shape.parity_bits ? self->decoder.failed : self->doubt;
        stalled = progress < ROUND_PROGRESS * best ? 0 : stalled + 1;
        best = stalled ? best : progress;
    }
    return false;
}

static void polish(turbo *self, int round)
{
    if (round == 0)
        prepare_rounds(self);
    self->is_steady = false;
    for (int last = round + POLISHING_ROUNDS; round < last;) {
        segment_decoder_reply_surely(&self->decoder);
        learn_from_beliefs(self, ++round);
        for (size_t symbol = 0; symbol < symbol_count(self); symbol++)
            soften_row(self, own_row(self, symbol), self->method);
    }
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
        job->noise_power = 0;
        for (size_t k = 0; k < plan->bins; k++) {
            job->channel[k] = row->channel[k] * (is_occupied[k] / unit);
            job->noise_power += is_occupied[k] * (self->rows.noise[k] +
                                                  self->rows.second_distortion * power_of(row->channel[k]));
        }
        job->noise_power /= (float)self->format->header_plan->options.data_count;
        plan->kernels->copy_finite(job->channel, job->channel, plan->bins);
    }
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++, out += plan->bins) {
        pose_row(self, own_row(self, symbol));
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

static bool decode_segment(turbo *self, int *round)
{
    segment_decoder_start(&self->decoder);
    segment_read(&self->rows, &self->decoder.word);
    demap_rows(self, RECOVER_NOTHING);
    show_round(self, 0);
    return run_decoder(self, 1, false) || (self->job->effort > 0 && run_rounds(self, round));
}

static recovery recovery_of(const declip_estimator *estimator)
{
    const char *name = declip_estimator_method(estimator)->name;
    if (strcmp(name, "ep") == 0 || strcmp(name, "learn") == 0)
        return RECOVER_BY_EP;
    return strcmp(name, "none") == 0 || strcmp(name, "bussgang") == 0 ? RECOVER_NOTHING
                                                                      : RECOVER_BY_ESTIMATOR;
}

static void start_frame(turbo *self, turbo_job *job)
{
    const declip_plan *plan = self->format->plan;
    const frame_lock *lock = job->frame->lock;
    double clip_db = lock->header.mode.clip_db;
    self->job = job;
    self->method = recovery_of(job->estimator);
    self->level =
        (float)(declip_plan_clip_level(plan, clip_db) / sqrt(plan->point_power * plan->options.oversampling));
    if (self->method == RECOVER_BY_ESTIMATOR)
        declip_estimator_set_levels(job->estimator, clip_db, 0, NULL);
    frame_stages_adopt(&self->stages, &lock->levels.second);
    amplifier_fit_start_frame(&self->amplifier, job->amplifier);
    codeword_start_frame(&self->decoder.word, &lock->header);
    segment_start_frame(&self->rows, job->frame);
}

bool turbo_decode(turbo *self, turbo_job *job)
{
    codeword *word = &self->decoder.word;
    bool is_whole = true, keeps = job->options->keeping != DECLIP_KEEP_NOTHING;
    start_frame(self, job);
    for (size_t index = 0; index < word->layout.count && (is_whole || keeps); index++) {
        int round = 0;
        bool is_decoded = decode_segment(self, &round), is_last = index + 1 == word->layout.count;
        is_whole &= is_decoded;
        job->rounds = round > job->rounds ? round : job->rounds;
        if (is_decoded && (keeps || !is_last || job->lesson))
            codeword_encode_again(word);
        if (job->lesson && index == 0)
            amplifier_fit_teach(&self->amplifier, job->lesson, is_decoded ? word : NULL);
        if (is_decoded && keeps && job->effort > 0)
            polish(self, round);
        if (keeps)
            keep_segment(self, index);
        if (!is_last)
            segment_carry_over(&self->rows, is_decoded ? word : NULL);
    }
    /* A payload that is vastly stronger than its preamble overflows the fits. */
    job->drift_ppm = isfinite(self->rows.slope_rate) ? drift_ppm(self->format, self->rows.slope_rate) : 0;
    job->noise_power = isfinite(job->noise_power) ? job->noise_power : job->frame->noise_power;
    return is_whole;
}
