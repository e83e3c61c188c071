/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/rounds.h"

#include "estimators/reclip.h"
#include "modem/turbo/row_steps.h"
#include "support/numeric.h"

/* Every round weighs the tones, undoes the clipping and decodes. This is what else it does, and how. */
typedef struct scheduled_round {
    channel_state refits_from; /* the channel and the noise are refitted in this state, and in worse ones */
    channel_state seeks_motion_from;
    float worth_predicting; /* the second stage is predicted if that saves this share of the noise */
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

/* If a refit raises the noise by this factor, the rounds so far only seemed to do well, and set no record. */
static const float NOISE_JUMP = 1.5f;

/* Where the SNR is nearly enough, soft re-clipping comes first, at half the price of a round of `ep`. It
 * removes about this share of the distortion, and the code then needs this factor more SNR than Shannon's
 * limit. The checks and the pilots must not say otherwise, and there must be rounds to spare. */
static const float RECLIPPED_SHARE = 0.5f, SHANNON_GAP = 2.2f, RECLIPPABLE_SHARE = 0.42f;
static const int FEW_ROUNDS = 3;

/* Fits of the channel to the pilots alone, each with the delay and Doppler profiles that the one before has
 * learnt. A frame of version 3 has no preamble to start from, and needs more. */
static const int PILOT_PASSES = 2, SCATTERED_PASSES = 4;

/* Of the rows whose pilots do not fit: few if the preamble's channel will do, and many if the echoes move. */
static const float STEADY_SHARE = 0.1f, MOVING_SHARE = 0.25f;

static void show_round(turbo *self)
{
    const declip_receiver_options *options = self->job->options;
    for (size_t symbol = 0; options->watcher && symbol < symbol_count(self); symbol++) {
        export_symbol(self, self->scratch, own_row(self, symbol));
        options->watcher(options->watcher_context, self->round, self->scratch);
    }
}

static void demap_unrecovered(turbo *self)
{
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++)
        demap_row(self, symbol, RECOVER_NOTHING);
    segment_decoder_update(&self->decoder);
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

/* Once every row is demapped. */
static bool finish_round(turbo *self)
{
    self->round++;
    show_round(self);
    segment_decoder_update(&self->decoder);
    return run_decoder(self, ITERATIONS_A_ROUND);
}

static bool pilots_agree(const turbo *self)
{
    pilot_verdict verdict = segment_judge_pilots(&self->rows);
    return verdict.far + verdict.near < STEADY_SHARE;
}

/* The first fit is of a channel that holds still, lest a strong path's alias be taken for motion. */
static void fit_to_scattered_pilots(turbo *self)
{
    response_fit_start(&self->response);
    for (int pass = 0; pass < SCATTERED_PASSES; pass++) {
        segment_match(&self->rows, false);
        response_fit_update(&self->response, pass > 0);
    }
}

/* Fits the channel to the pilots, where the preamble's will not do. */
static channel_state fit_to_pilots(turbo *self)
{
    segment *rows = &self->rows;
    if (self->format->audio) /* that was done before round 0 */
        return self->response.fit.orders > 1 ? CHANNEL_MOVING : CHANNEL_CHANGED;
    response_fit_start(&self->response);
    if (pilots_agree(self))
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
            consult_samples(self, own_row(self, symbol), due->new_share, due->worth_predicting);
        demap_row(self, symbol, self->method);
    }
}

/* Round 0 again, where the decoder's messages would mislead it: the soft tones have changed a lot, or a
 * failed short cut has made it sure of what may be wrong. */
static bool decode_afresh(turbo *self)
{
    segment_decoder_restart(&self->decoder);
    demap_unrecovered(self);
    return run_decoder(self, 2);
}

/* By the capacity that the tones of round 0 would have after it. */
static bool reclipping_will_do(turbo *self)
{
    const declip_plan *plan = self->format->plan;
    const segment *rows = &self->rows;
    const segment_layout *layout = &self->decoder.word.layout;
    if (self->method != RECOVER_BY_EP || self->most_rounds <= FEW_ROUNDS || !layout->shape.parity_bits ||
        self->decoder.failed > RECLIPPABLE_SHARE || !pilots_agree(self))
        return false;
    const float *variance = own_row(self, 0)->soft_variance;
    float removed = RECLIPPED_SHARE * rows->bussgang_distortion / (rows->bussgang_gain * rows->bussgang_gain),
          bits = 0;
    for (size_t i = 0; i < plan->options.data_count; i++)
        bits += log2f(1 + 1 / (SHANNON_GAP * (variance[self->format->data_bins[i]] - removed)));
    return bits * (float)(layout->symbols * self->format->payload_tones) >
           (float)(layout->shape.message_bits * plan->options.data_count);
}

static bool run_reclipping_round(turbo *self)
{
    segment_decoder_reply(&self->decoder);
    for (size_t symbol = 0; symbol < symbol_count(self); symbol++) {
        segment_row *row = own_row(self, symbol);
        float variance = weigh_row(self, symbol);
        start_message(self, row);
        reclip_message(&row->message, &self->stages, row->mean, variance, self->rows.bussgang_distortion);
        demap_row(self, symbol, RECOVER_BY_RECLIPPING);
    }
    return finish_round(self);
}

static const scheduled_round *schedule_of(int round)
{
    while (round >= (int)COUNT_OF(SCHEDULE))
        round -= (int)COUNT_OF(SCHEDULE) - FIRST_REPEATED_ROUND;
    return &SCHEDULE[round];
}

/* What the rounds must bring down: the share of failed checks, or with no code the beliefs' variance. */
static float shortfall(const turbo *self)
{
    return self->decoder.word.layout.shape.parity_bits ? self->decoder.failed : self->belief_variance;
}

static bool run_rounds(turbo *self)
{
    if (reclipping_will_do(self) && run_reclipping_round(self))
        return true;
    prepare_rounds(self);
    bool is_misled = self->round > 0 || self->converter.is_saturated || self->channel == CHANNEL_MOVING;
    if (is_misled && decode_afresh(self))
        return true;
    double tolerance = uses_beliefs(self->method) ? self->job->options->method.tolerance : 0;
    float progress = 1 - ROUND_PROGRESS * (tolerance ? (float)tolerance : 1), to_beat = INFINITY;
    for (int entry = 1, stalled = 0; self->round < self->most_rounds && stalled < PATIENCE; entry++) {
        segment_decoder_reply(&self->decoder);
        recover_rows(self, schedule_of(entry));
        if (finish_round(self))
            return true;
        stalled++;
        if (shortfall(self) < to_beat || self->was_overconfident) {
            to_beat = self->was_overconfident ? INFINITY : progress * shortfall(self);
            stalled = 0;
        }
    }
    return false;
}

bool decode_segment(turbo *self)
{
    self->round = 0;
    self->is_decoded = self->is_prepared = false;
    segment_decoder_start(&self->decoder);
    segment_read(&self->rows, &self->decoder.word);
    if (self->format->audio)
        fit_to_scattered_pilots(self);
    demap_unrecovered(self);
    show_round(self);
    self->is_decoded = run_decoder(self, 1) || (self->most_rounds > 0 && run_rounds(self));
    return self->is_decoded;
}

void polish_segment(turbo *self)
{
    if (!self->is_prepared)
        prepare_rounds(self);
    for (size_t i = 0; i < COUNT_OF(POLISHING); i++)
        recover_rows(self, &POLISHING[i]);
}
