/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/turbo.h"

#include "estimators/ep/ep_loop.h"
#include "estimators/reclip.h"
#include "modem/turbo/scattered_rows.h"
#include "support/numeric.h"

#include <string.h>

/* Every round weighs the tones, undoes the clipping and decodes. This is what else it does, and how. */
typedef struct scheduled_round {
    channel_state refits_from; /* the channel and the noise are refitted in this state, and in worse ones */
    channel_state seeks_motion_from;
    float worth_predicting; /* the second stage is predicted if that removes this much distortion, over the
                               noise */
    float new_share;        /* of `ep`'s new message, against the old one */
} scheduled_round;

/* Most codewords pass in the first rounds, which therefore leave out whatever gains little. After the last
 * row, the rounds go on from FIRST_REPEATED_ROUND. */
/* clang-format off */
static const scheduled_round SCHEDULE[] = {
    /*     refits from      seeks motion from  worth predicting  new share */
    [1] = {CHANNEL_CHANGED, NEVER,             0.15f,            1},
    [2] = {CHANNEL_STEADY,  CHANNEL_CHANGED,   0.10f,            0.9f},
    [3] = {CHANNEL_MOVING,  NEVER,             0.06f,            0.9f},
    [4] = {CHANNEL_CHANGED, NEVER,             0.04f,            0.9f},
    [5] = {CHANNEL_MOVING,  NEVER,             0.02f,            0.75f},
    [6] = {CHANNEL_STEADY,  CHANNEL_STEADY,    0.02f,            0.75f},
    [7] = {CHANNEL_MOVING,  NEVER,             0.02f,            0.75f},
    [8] = {CHANNEL_STEADY,  NEVER,             0.02f,            0.75f},
};
enum { FIRST_REPEATED_ROUND = 5 };

/* Rounds on a decoded segment, so that the symbols which are kept show the whole recovery. */
static const scheduled_round POLISHING[] = {
    {CHANNEL_STEADY, NEVER,          0.02f, 0.75f},
    {CHANNEL_STEADY, CHANNEL_STEADY, 0.02f, 0.75f},
    {CHANNEL_MOVING, NEVER,          0.02f, 0.75f},
};
/* clang-format on */

/* The decoder goes on past its iterations for a round while the share of failed checks falls by this factor,
 * unless so many fail that only recovery can help. */
static const int ITERATIONS_A_ROUND = 3, MAX_ITERATIONS = 50;
static const float DECODER_PROGRESS = 0.8f, HOPELESS_SHARE = 0.36f;

/* A codeword is given up after so many rounds in which that share has not fallen by this part of itself. The
 * method's `tolerance` scales the part. */
static const int PATIENCE = 4;
static const float ROUND_PROGRESS = 0.02f;

/* If a refit raises the noise by this factor, the rounds so far only seemed to do well. They set no record.
 */
static const float NOISE_JUMP = 1.5f;

/* Where the SNR is nearly enough, soft re-clipping comes first, at half the price of a round of `ep`. It
 * removes about this share of the distortion, and the code then needs this factor more SNR than Shannon's
 * limit. The checks must not say otherwise, and there must be rounds to spare. */
static const float RECLIPPED_SHARE = 0.5f, SHANNON_GAP = 2.2f, RECLIPPABLE_SHARE = 0.42f;
static const int FEW_ROUNDS = 3;

/* Fits of the channel to the pilots alone, each from the one before. */
static const int PILOT_PASSES = 2;

/* Of the rows whose pilots do not fit: few if the preamble's channel will do, and many if the echoes move. */
static const float STEADY_SHARE = 0.1f, MOVING_SHARE = 0.25f;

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
    declip_complex **arrays[] = {&self->equalized, &self->scratch, &self->scratch_channel};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = ARENA_ARRAY(memory, declip_complex, format->row);
    self->predictor = (second_stage_predictor){&self->stages, self->scratch, amplify, &self->amplifier};
    self->gain = ARENA_ARRAY(memory, float, format->row);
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

/* Leaves the first stage's distortion in `equalized`, so only the leftover counts as noise. */
static void equalize_row(turbo *self, const segment_row *row)
{
    tone_model model = segment_model(&self->rows, row);
    model.distortion = row->leftover;
    self->rows.kernels->equalize_tones(self->equalized, self->gain, &model, self->format->row);
}

/* An estimator takes one noise power for all bins, so each bin is scaled to have that. */
static void soften_by_estimator(turbo *self, segment_row *row)
{
    float unit = unit_of(self);
    equalize_row(self, row);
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

static bool uses_beliefs(recovery method)
{
    return method == RECOVER_BY_EP || method == RECOVER_BY_RECLIPPING;
}

static void soften_row(turbo *self, segment_row *row, recovery method)
{
    const modem_kernels *kernels = self->rows.kernels;
    const ep_message *message = &row->message;
    tone_model model = segment_model(&self->rows, row);
    size_t bins = self->format->bins;
    if (uses_beliefs(method))
        kernels->soften_recovered(row->soft, row->soft_variance, &model, message->drive,
                                  message->prior.precision, bins);
    else if (method == RECOVER_BY_ESTIMATOR)
        soften_by_estimator(self, row);
    else
        kernels->soften_tones(row->soft, row->soft_variance, &model, bins);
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
static void demap_row(turbo *self, size_t symbol, recovery method)
{
    segment_row *row = own_row(self, symbol);
    soften_row(self, row, method);
    segment_decoder_demap(&self->decoder, symbol, row->soft, row->soft_variance);
}

static void demap_unrecovered(turbo *self)
{
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++)
        demap_row(self, symbol, RECOVER_NOTHING);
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
static bool run_decoder(turbo *self, int least)
{
    segment_decoder *decoder = &self->decoder;
    for (int done = 1; done <= MAX_ITERATIONS; done++) {
        float before = decoder->failed;
        if (segment_decoder_iterate(decoder, self->job->payload))
            return true;
        if (decoder->failed == 0 || (done >= least && (decoder->failed > DECODER_PROGRESS * before ||
                                                       decoder->failed > HOPELESS_SHARE)))
            break;
    }
    return false;
}

/* Takes each tone's posterior from the decoder, which has replied. Returns their mean variance. */
static float weigh_row(turbo *self, size_t symbol)
{
    segment_row *row = own_row(self, symbol);
    if (self->is_decoded) {
        segment_know_row(&self->rows, self->rows.anchors + symbol, &self->decoder.word);
        return 0;
    }
    tone_beliefs beliefs = {row->soft, row->soft_variance, self->format->plan->is_data, row->mean,
                            row->variance};
    float sum = segment_decoder_weigh(&self->decoder, symbol, &beliefs);
    sum -= segment_mark_pilots(&self->rows, self->rows.anchors + symbol);
    return sum / (float)self->format->plan->options.data_count;
}

static void shift_offset(turbo *self, segment_row *row, float sign)
{
    const declip_plan *plan = self->format->plan;
    plan->kernels->add_weighted(row->message.offset, row->message.offset, row->remainder, plan->passband,
                                sign, plan->bins);
}

/* Runs the second stage on the beliefs, and expects as much of what it adds as they deserve trust. */
static void expect_second_stage(turbo *self, segment_row *row, ep_tone_sums sums, float worth)
{
    const declip_plan *plan = self->format->plan;
    float tones = (float)plan->options.data_count, power = self->rows.second_distortion;
    float trust = 1 / (1 + self->amplifier.sensitivity * sums.tau / tones);
    row->has_remainder = trust * power * sums.data_w / tones > worth;
    row->leftover = row->has_remainder ? power * (1 - trust) : power;
    if (!row->has_remainder)
        return;
    predict_second_stage(&self->predictor, row->remainder, row->mean, trust);
    shift_offset(self, row, 1);
}

/* Half a round of `ep`: from the beliefs to the samples, and back as a better line from x to what was sent.
 */
static void consult_samples(turbo *self, segment_row *row, const scheduled_round *due)
{
    tone_model model = segment_model(&self->rows, row);
    ep_tones *tones = &self->steps.tones;
    tones->mean = row->mean;
    ep_tone_sums sums = self->rows.kernels->accept_beliefs(tones->residual, &model,
                                                           self->format->plan->is_data, self->format->row);
    if (!(sums.w > 0 && sums.misfit < INFINITY))
        return;
    if (row->has_remainder)
        shift_offset(self, row, -1);
    float variance = sums.tau / (float)self->format->plan->options.data_count;
    if (self->method == RECOVER_BY_RECLIPPING)
        reclip_message(&row->message, &self->stages, row->mean, variance, self->rows.bussgang_distortion);
    else if (self->rows.bussgang_distortion > 1e-7f)
        ep_consult_samples(&self->steps, &row->message, sums, self->level, due->new_share);
    expect_second_stage(self, row, sums, due->worth_predicting);
}

/* Fits the channel to the pilots, where the preamble's will not do. */
static channel_state fit_to_pilots(turbo *self)
{
    segment *rows = &self->rows;
    if (self->format->audio) /* that was done before round 0 */
        return self->response.fit.orders > 1 ? CHANNEL_MOVING : CHANNEL_CHANGED;
    response_fit_start(&self->response);
    pilot_verdict verdict = segment_judge_pilots(rows);
    if (verdict.far + verdict.near < STEADY_SHARE)
        return CHANNEL_STEADY;
    for (int pass = 0; pass < PILOT_PASSES; pass++) {
        segment_match(rows, false);
        segment_refit_tracks(rows);
        response_fit_update(&self->response, pass > 0);
    }
    if (self->response.fit.orders == 1 && segment_judge_pilots(rows).far <= MOVING_SHARE)
        return CHANNEL_CHANGED;

    /* The tracks were measured against the preamble's response, and swing wildly where the echoes have moved
     * away from it. So the response is fitted again without them. */
    segment_flatten_tracks(rows);
    for (int pass = 0; pass < PILOT_PASSES; pass++) {
        segment_match(rows, false);
        response_fit_update(&self->response, true);
    }
    return self->response.fit.orders > 1 ? CHANNEL_MOVING : CHANNEL_CHANGED;
}

static void start_message(turbo *self, segment_row *row)
{
    ep_start(&row->message, self->format->plan, self->rows.bussgang_gain, self->rows.bussgang_distortion);
}

/* Before the scheduled rounds: what the pilots and the samples can tell without the decoder. */
static void prepare_rounds(turbo *self)
{
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++)
        start_message(self, own_row(self, symbol));
    if (!saturation_start(&self->converter) && self->method == RECOVER_BY_EP)
        amplifier_rounds_start(&self->amplifier);
    self->channel = fit_to_pilots(self);
    self->is_prepared = true;
}

static void refit_to_beliefs(turbo *self, bool looks_for_motion)
{
    self->was_overconfident = !self->converter.is_saturated && noise_fit_update(&self->noise) > NOISE_JUMP;
    segment_match(&self->rows, true);
    segment_refit_tracks(&self->rows);
    response_fit_update(&self->response, looks_for_motion);
    if (self->response.fit.orders > 1)
        self->channel = CHANNEL_MOVING;
    else if (self->was_overconfident)
        self->channel = CHANNEL_CHANGED;
}

static const scheduled_round *schedule_of(int round)
{
    while (round >= (int)COUNT_OF(SCHEDULE))
        round -= (int)COUNT_OF(SCHEDULE) - FIRST_REPEATED_ROUND;
    return &SCHEDULE[round];
}

/* From the decoder's reply to a better channel, better messages and new ratios. Unless a fit needs every
 * row's beliefs first, each row goes through all its steps while it is in the cache. */
static void recover_rows(turbo *self, const scheduled_round *due)
{
    bool refits = self->channel >= due->refits_from, weighs_first = refits || self->converter.is_saturated;
    self->belief_variance = 0;
    self->was_overconfident = false;
    for (size_t symbol = 0; weighs_first && symbol < symbol_count(self); symbol++)
        self->belief_variance += weigh_row(self, symbol);
    if (self->converter.is_saturated)
        saturation_update(&self->converter);
    if (refits)
        refit_to_beliefs(self, self->channel >= due->seeks_motion_from);
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++) {
        if (!weighs_first)
            self->belief_variance += weigh_row(self, symbol);
        if (uses_beliefs(self->method))
            consult_samples(self, own_row(self, symbol), due);
        demap_row(self, symbol, self->method);
    }
}

/* Round 0 again, for soft tones that have changed so much that the decoder's messages would mislead it. */
static bool decode_afresh(turbo *self)
{
    segment_decoder_restart(&self->decoder);
    demap_unrecovered(self);
    return run_decoder(self, 2);
}

/* What the rounds must bring down: the share of failed checks, or with no code the beliefs' variance. */
static float shortfall(const turbo *self)
{
    return self->decoder.word.layout.shape.parity_bits ? self->decoder.failed : self->belief_variance;
}

/* By the capacity that the tones of round 0 would have after it. */
static bool reclipping_will_do(turbo *self)
{
    const declip_plan *plan = self->format->plan;
    const segment *rows = &self->rows;
    const segment_layout *layout = &self->decoder.word.layout;
    if (self->method != RECOVER_BY_EP || self->most_rounds <= FEW_ROUNDS || !layout->shape.parity_bits ||
        self->decoder.failed > RECLIPPABLE_SHARE)
        return false;
    const float *variance = own_row(self, 0)->soft_variance;
    float removed = RECLIPPED_SHARE * rows->bussgang_distortion / (rows->bussgang_gain * rows->bussgang_gain),
          bits = 0;
    for (size_t i = 0; i < plan->options.data_count; i++)
        bits += log2f(1 + 1 / (SHANNON_GAP * (variance[self->format->data_bins[i]] - removed)));
    return bits * (float)(layout->symbols * self->format->payload_tones) >
           (float)(layout->shape.message_bits * plan->options.data_count);
}

static bool run_reclipping_round(turbo *self, int round)
{
    segment_decoder_reply(&self->decoder);
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++) {
        segment_row *row = own_row(self, symbol);
        float variance = weigh_row(self, symbol);
        start_message(self, row);
        reclip_message(&row->message, &self->stages, row->mean, variance, self->rows.bussgang_distortion);
        demap_row(self, symbol, RECOVER_BY_RECLIPPING);
    }
    segment_decoder_update(&self->decoder);
    show_round(self, round);
    return run_decoder(self, ITERATIONS_A_ROUND);
}

static bool run_rounds(turbo *self, int *round)
{
    if (reclipping_will_do(self) && run_reclipping_round(self, ++*round))
        return true;
    prepare_rounds(self);
    if ((self->converter.is_saturated || self->channel == CHANNEL_MOVING) && decode_afresh(self))
        return true;
    double tolerance = uses_beliefs(self->method) ? self->job->options->method.tolerance : 0;
    float progress = 1 - ROUND_PROGRESS * (tolerance ? (float)tolerance : 1), to_beat = INFINITY;
    for (int row = 1, stalled = 0; *round < self->most_rounds && stalled < PATIENCE; row++) {
        segment_decoder_reply(&self->decoder);
        recover_rows(self, schedule_of(row));
        segment_decoder_update(&self->decoder);
        show_round(self, ++*round);
        if (run_decoder(self, ITERATIONS_A_ROUND))
            return true;
        stalled++;
        if (shortfall(self) < to_beat || self->was_overconfident) {
            to_beat = self->was_overconfident ? INFINITY : progress * shortfall(self);
            stalled = 0;
        }
    }
    return false;
}

static void polish(turbo *self)
{
    if (!self->is_prepared)
        prepare_rounds(self);
    for (size_t i = 0; i < COUNT_OF(POLISHING); i++)
        recover_rows(self, &POLISHING[i]);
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

static bool decode_segment(turbo *self, int *round)
{
    segment_decoder_start(&self->decoder);
    segment_read(&self->rows, &self->decoder.word);
    if (self->format->audio)
        scattered_fit_channel(&self->rows, &self->response);
    demap_unrecovered(self);
    show_round(self, 0);
    return run_decoder(self, 1) || (self->job->effort > 0 && run_rounds(self, round));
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
    bool is_whole = true, keeps = job->options->keeping != DECLIP_KEEP_NOTHING;
    start_frame(self, job);
    for (size_t index = 0; index < word->layout.count && (is_whole || keeps); index++) {
        int round = 0;
        self->is_decoded = self->is_prepared = false;
        bool is_decoded = self->is_decoded = decode_segment(self, &round),
             is_last = index + 1 == word->layout.count;
        is_whole &= is_decoded;
        job->rounds = round > job->rounds ? round : job->rounds;
        if (is_decoded && (keeps || !is_last || job->training))
            codeword_encode_again(word);
        if (job->training && index == 0)
            amplifier_rounds_train(&self->amplifier, job->training, is_decoded ? word : NULL);
        if (is_decoded && keeps && job->effort > 0)
            polish(self);
        if (keeps)
            keep_segment(self, index);
        if (!is_last)
            segment_carry_over(&self->rows, is_decoded ? word : NULL);
    }
    /* A payload that is vastly stronger than its preamble overflows the fits. */
    job->drift_ppm = isfinite(self->rows.slope_rate) ? drift_ppm(self->format, self->rows.slope_rate) : 0;
    job->drift_ppm -= 1e6 * job->frame->lock->clock_error;
    job->noise_power = isfinite(job->noise_power) ? job->noise_power : job->frame->noise_power;
    return is_whole;
}
