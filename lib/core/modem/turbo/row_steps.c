/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/row_steps.h"

#include "estimators/reclip.h"
#include "support/numeric.h"

void start_message(turbo *self, segment_row *row)
{
    ep_start(&row->message, self->format->plan, self->rows.bussgang_gain, self->rows.bussgang_distortion);
}

void equalize_row(turbo *self, const segment_row *row)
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

void demap_row(turbo *self, size_t symbol, recovery method)
{
    segment_row *row = own_row(self, symbol);
    soften_row(self, row, method);
    segment_decoder_demap(&self->decoder, symbol, row->soft, row->soft_variance);
}

void export_symbol(const turbo *self, declip_complex *out, const segment_row *row)
{
    float unit = unit_of(self);
    for (size_t k = 0; k < self->format->bins; k++) {
        bool is_shown = self->format->plan->is_data[k] && is_finite(row->soft[k]);
        out[k] = is_shown ? row->soft[k] * unit : 0;
    }
}

float weigh_row(turbo *self, size_t symbol)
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

void consult_samples(turbo *self, segment_row *row, float new_share, float worth_predicting)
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
        ep_consult_samples(&self->steps, &row->message, sums, self->level, new_share);
    expect_second_stage(self, row, sums, worth_predicting);
}
