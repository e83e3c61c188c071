/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/amplifier_rounds.h"

#include "estimators/ep/ep_loop.h"
#include "support/numeric.h"

#include <string.h>

enum { AMPLIFIER_OVERSAMPLING = 2 };

/* The known symbols that a segment's rounds look at, and that training takes from a codeword. While the
 * amplifier looks linear, training only has to detect a change. */
enum { EXAMINED_ROWS = 2, MONITORED_ROWS = 2, TRAINING_ROWS = 8 };

/* The log-likelihood ratio by which a frame may favour a straight line, before it counts as another sender's.
 */
static const double CONTRADICTION = 4;

/* Distortion of less than this share of the noise costs under 0.1 dB, and is left alone. */
static const float NEGLIGIBLE_DISTORTION = 0.02f;

/* The share of the distortion that a fitted curve is taken to miss. */
static const float CURVE_ERROR = 0.03f;

void amplifier_rounds_init(amplifier_rounds *self, arena *memory, segment *rows, two_stages *stages)
{
    *self = (amplifier_rounds){.rows = rows, .stages = stages};
    curve_grid_init(&self->grid, memory, rows->format->plan, AMPLIFIER_OVERSAMPLING, CURVE_KNOTS);
    equations_init(&self->own, memory, CURVE_KNOTS);
    ARENA_ARRAYS(memory, declip_complex, rows->format->row, &self->first, &self->sent);
}

void amplifier_rounds_start_frame(amplifier_rounds *self, const amplifier_history *history)
{
    self->history = history;
    self->is_in_force = false;
    self->sensitivity = SECOND_STAGE_SENSITIVITY;
    self->grid.scale = 1 / (first_stage_scale(self->stages->plan) * self->stages->second.limit);
    equations_clear(&self->own);
}

/* From a row's tones to what leaves the second stage. */
static float row_scale(const amplifier_rounds *self)
{
    return self->stages->second.gain * sqrtf((float)self->rows->format->plan->point_power);
}

static bool is_preamble(const amplifier_rounds *self, const segment_row *row)
{
    return row->window < symbol_window(self->rows->format, 0);
}

/* Makes `first` and `sent` from a row whose tones are known. A preamble is not clipped. */
static void send_row(amplifier_rounds *self, const segment_row *row)
{
    two_stages *stages = self->stages;
    bool is_clipped = !is_preamble(self, row);
    float scale = row_scale(self) * (is_clipped ? 1 / stages->second.gain : row->message.prior.slope);
    for (size_t k = 0; k < stages->plan->bins; k++)
        self->sent[k] = row->mean[k] * scale;
    if (!is_clipped)
        return;
    first_stage_apply(&stages->first, self->first, self->sent, &stages->rule);
    memcpy(self->sent, self->first, stages->plan->bins * sizeof *self->sent);
    peak_canceller_apply(&stages->canceller, self->sent, stages->second.limit);
}

/* Adds a known row. It has a gain of its own, and is weighed by how well its best curve fits, since the noise
 * is only roughly known and so is the channel. Returns the row's mean precision on a tone. */
static float observe_row(amplifier_rounds *self, normal_equations *sum, const segment_row *row)
{
    const declip_frame_format *format = self->rows->format;
    block_fit *symbol = &self->grid.symbol;
    tone_model model = segment_model(self->rows, row);
    model.distortion = 0;
    self->rows->kernels->equalize_tones(symbol->observed, symbol->weight, &model, format->row);
    float tones = (float)format->header_plan->options.data_count, total = 0;
    for (size_t k = 0; k < format->bins; k++)
        total += symbol->weight[k];

    send_row(self, row);
    curve best = self->history->amplifier;
    normal_equations *seen = curve_observe(&self->grid, self->sent, &best);
    double noise = curve_solve(&best, seen) ? curve_noise(&best, seen, tones - CURVE_KNOTS / 2) : NAN;
    return curve_merge(&self->history->amplifier, sum, seen, noise) ? total / (tones * (float)noise) : 0;
}

/* The newest anchors. Returns their mean precision on a tone, or 0 if there are none. */
static float observe_anchors(amplifier_rounds *self, normal_equations *sum)
{
    const segment *rows = self->rows;
    float precision = 0, count = 0;
    for (size_t i = rows->anchors; i-- > 0 && count < EXAMINED_ROWS && !is_preamble(self, &rows->rows[i]);
         count++)
        precision += observe_row(self, sum, &rows->rows[i]);
    return precision / fmaxf(count, 1);
}

/* The known curve, unless this frame contradicts it. False if a straight line will do. */
static bool choose_curve(amplifier_rounds *self, curve *chosen)
{
    const curve straight = curve_of_gain(1, 1, CURVE_KNOTS), *known = &self->history->amplifier;
    double against = curve_judge(known, &self->own).residual - curve_judge(&straight, &self->own).residual;
    bool is_bent = self->history->is_bent && against < CONTRADICTION;
    *chosen = is_bent ? *known : straight;
    return curve_improve(chosen, &self->own) || is_bent;
}

/* Gives the curve a gain of 1 on `sent`. Returns the distortion that it adds to the second stage's, in the
 * rows' units. */
static float normalise_curve(amplifier_rounds *self, curve *amplifier)
{
    const declip_plan *occupied = self->rows->format->header_plan;
    bussgang_split before = split_output(occupied, self->sent, self->first);
    curve_amplify(&self->grid, self->sent, self->sent, amplifier, 0);
    bussgang_split after = split_output(occupied, self->sent, self->first);
    curve_scale(amplifier, before.gain / after.gain);
    return (after.distortion - before.distortion) * power_of(before.gain / row_scale(self));
}

/* An anchor's message then holds exactly what was sent. */
static void correct_anchor(amplifier_rounds *self, segment_row *row, float added)
{
    send_row(self, row);
    amplifier_rounds_apply(self, self->sent);
    float scale = 1 / row_scale(self), slope = row->message.prior.slope;
    for (size_t k = 0; k < self->rows->format->bins; k++)
        row->message.offset[k] = self->sent[k] * scale - row->mean[k] * slope;
    row->message.prior.spread = CURVE_ERROR * added;
}

void amplifier_rounds_start(amplifier_rounds *self)
{
    segment *rows = self->rows;
    curve chosen;
    float precision = observe_anchors(self, &self->own);
    if (!precision || !choose_curve(self, &chosen))
        return;
    float added = normalise_curve(self, &chosen);
    if (!(added * precision > NEGLIGIBLE_DISTORTION && added < 1))
        return;

    float second = self->stages->second.distortion / (float)rows->format->plan->point_power;
    self->is_in_force = true;
    self->amplifier = chosen;
    self->sensitivity = (second * SECOND_STAGE_SENSITIVITY + added * CURVE_SENSITIVITY) / (second + added);
    rows->second_distortion = second + added;
    for (size_t i = 0; i < rows->anchors; i++)
        correct_anchor(self, &rows->rows[i], added);
    for (size_t i = rows->anchors; i < rows->count; i++)
        rows->rows[i].leftover = rows->second_distortion;
}

void amplifier_rounds_apply(amplifier_rounds *self, declip_complex *bins)
{
    if (self->is_in_force)
        curve_amplify(&self->grid, bins, bins, &self->amplifier, 0);
}

void amplifier_rounds_train(amplifier_rounds *self, amplifier_training *training, const codeword *word)
{
    segment *rows = self->rows;
    size_t wanted = self->history->is_bent || self->is_in_force ? TRAINING_ROWS : MONITORED_ROWS;
    training->peak = self->stages->second.limit / (float)sqrt(rows->format->plan->mean_power);
    observe_anchors(self, &training->equations);
    for (size_t i = rows->anchors; word && i < smaller(rows->anchors + wanted, rows->count); i++) {
        segment_know_row(rows, i, word);
        observe_row(self, &training->equations, &rows->rows[i]);
    }
}
