/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/amplifier_rounds.h"

#include "estimators/ep/ep_loop.h"
#include "support/numeric.h"

#include <string.h>

enum { OVERSAMPLING = 2 };

/* The known symbols that a segment's rounds look at, and that training takes from a codeword. While the
 * amplifier looks linear, training only has to detect a change. */
enum { EXAMINED_ROWS = 2, MONITORED_ROWS = 2, TRAINING_ROWS = 8 };

/* Distortion of less than this share of the noise costs under 0.1 dB, and is left alone. */
static const float SLIGHT_DISTORTION = 0.02f;

/* The share of the distortion that a fitted curve is taken to miss. */
static const float CURVE_ERROR = 0.03f;

void amplifier_rounds_init(amplifier_rounds *self, arena *memory, segment *rows, two_stages *stages)
{
    size_t width = rows->format->row;
    *self = (amplifier_rounds){.rows = rows, .stages = stages, .weight = ARENA_ARRAY(memory, float, width)};
    curve_grid_init(&self->grid, memory, rows->format->plan, OVERSAMPLING);
    ARENA_ARRAYS(memory, declip_complex, width, &self->tones, &self->first, &self->sent, &self->amplified,
                 &self->observed);
}

void amplifier_rounds_start_frame(amplifier_rounds *self, const amplifier_history *history)
{
    self->history = history;
    self->own = (curve_equations){0};
    self->is_in_force = false;
    self->sensitivity = SECOND_STAGE_SENSITIVITY;
    self->grid.to_rms = 1 / (sqrtf((float)self->rows->format->bins) * self->stages->second.limit);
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

static declip_complex dot_of(const amplifier_rounds *self, const declip_complex *a, declip_complex *b,
                             const float *weight)
{
    declip_complex sum;
    self->rows->format->plan->kernels->weighted_dots(&sum, a, &b, 1, weight, self->rows->format->bins);
    return sum;
}

/* Takes `tones` through the first stage into `first`, and through the second into `sent`. */
static void clip_tones(amplifier_rounds *self)
{
    first_stage_apply(&self->stages->first, self->first, self->tones, &self->stages->rule);
    memcpy(self->sent, self->first, self->rows->format->bins * sizeof *self->sent);
    peak_canceller_apply(&self->stages->canceller, self->sent, self->stages->second.limit);
}

static void send_anchor(amplifier_rounds *self, const segment_row *row)
{
    bool is_clipped = !is_preamble(self, row);
    float scale = row_scale(self) * (is_clipped ? 1 / self->stages->second.gain : row->message.prior.slope);
    declip_complex *out = is_clipped ? self->tones : self->sent;
    for (size_t k = 0; k < self->rows->format->bins; k++)
        out[k] = row->mean[k] * scale;
    if (is_clipped)
        clip_tones(self);
}

/* Adds what a row made of `sent`. It has a gain of its own, and is weighed by how well its best curve fits,
 * since the noise is only roughly known and so is the channel. Returns the row's mean precision on a tone. */
static float observe_row(amplifier_rounds *self, curve_equations *equations, const segment_row *row)
{
    const declip_frame_format *format = self->rows->format;
    tone_model model = segment_model(self->rows, row);
    model.distortion = 0;
    self->rows->kernels->equalize_tones(self->observed, self->weight, &model, format->row);
    float scale = row_scale(self), tones = (float)format->header_plan->options.data_count, total = 0;
    for (size_t k = 0; k < format->bins; k++) {
        total += self->weight[k];
        self->observed[k] *= scale;
        self->weight[k] *= 1 / (scale * scale);
    }
    curve_equations seen = {0};
    curve best = self->history->amplifier;
    curve_observe(&self->grid, &seen, &best, self->sent, &(curve_evidence){self->observed, self->weight, 1});
    double energy = crealf(dot_of(self, self->observed, self->observed, self->weight));
    if (!curve_solve(&best, &seen))
        return 0;
    double misfit = fmax(energy - curve_explained(&seen, &best), 1e-5 * energy) / (tones - CURVE_KNOTS / 2);
    if (!(misfit > 0 && misfit < INFINITY))
        return 0;
    curve_equations_add(equations, &seen, &self->history->amplifier, 1 / misfit);
    return total / (tones * (float)misfit);
}

/* The newest anchors. Returns their mean precision on a tone, and leaves one of them in `first` and `sent`.
 */
static float observe_anchors(amplifier_rounds *self, curve_equations *equations, size_t *count)
{
    float precision = 0;
    *count = 0;
    for (size_t i = self->rows->anchors; i-- > 0 && *count < EXAMINED_ROWS; ++*count) {
        const segment_row *row = &self->rows->rows[i];
        if (is_preamble(self, row))
            break;
        send_anchor(self, row);
        precision += observe_row(self, equations, row);
    }
    return *count ? precision / (float)*count : 0;
}

/* False if a straight line will do. */
static bool choose_curve(const amplifier_rounds *self, curve *chosen)
{
    const curve straight = curve_of_gain(1, 1), *known = &self->history->amplifier;
    bool is_bent =
        self->history->is_bent && curve_lead(&self->own, &straight, known) < AMPLIFIER_SIGNIFICANCE / 4;
    curve fitted = *chosen = is_bent ? *known : straight;
    if (!curve_solve(&fitted, &self->own) ||
        !(curve_lead(&self->own, &fitted, chosen) > AMPLIFIER_SIGNIFICANCE))
        return is_bent;
    *chosen = fitted;
    return true;
}

/* The power on a tone, in the rows' units, of what is in `bins` beside a multiple of the first stage's
 * output. */
static float remainder_in(const amplifier_rounds *self, declip_complex *bins)
{
    const declip_plan *occupied = self->rows->format->header_plan;
    float along = power_of(dot_of(self, bins, self->first, occupied->is_data)) /
                  crealf(dot_of(self, self->first, self->first, occupied->is_data));
    return (crealf(dot_of(self, bins, bins, occupied->is_data)) - along) /
           ((float)occupied->options.data_count * row_scale(self) * row_scale(self));
}

/* Gives the curve a gain of 1 on `sent`. Returns the power that it adds to the second stage's remainder. */
static float normalise(amplifier_rounds *self, curve *amplifier)
{
    const float *is_occupied = self->rows->format->header_plan->is_data;
    curve_amplify(&self->grid, self->amplified, self->sent, amplifier, 0, 0);
    declip_complex gain = dot_of(self, self->amplified, self->first, is_occupied) /
                          dot_of(self, self->sent, self->first, is_occupied);
    curve_scale(amplifier, 1 / gain);
    return remainder_in(self, self->amplified) / power_of(gain) - remainder_in(self, self->sent);
}

/* An anchor's message then holds exactly what was sent. */
static void correct_anchor(amplifier_rounds *self, segment_row *row, float added)
{
    const declip_plan *plan = self->rows->format->plan;
    send_anchor(self, row);
    amplifier_rounds_apply(self, self->sent);
    float scale = 1 / row_scale(self), slope = row->message.prior.slope;
    for (size_t k = 0; k < plan->bins; k++)
        row->message.offset[k] = self->sent[k] * scale - row->mean[k] * slope;
    row->message.prior.spread = CURVE_ERROR * added;
}

void amplifier_rounds_start(amplifier_rounds *self)
{
    segment *rows = self->rows;
    size_t examined;
    curve chosen;
    float precision = observe_anchors(self, &self->own, &examined);
    if (!examined || !choose_curve(self, &chosen))
        return;
    float added = normalise(self, &chosen);
    if (!(added * precision > SLIGHT_DISTORTION && added < 1))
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
        curve_amplify(&self->grid, bins, bins, &self->amplifier, 0, 0);
}

void amplifier_rounds_train(amplifier_rounds *self, amplifier_training *training, const codeword *word)
{
    const segment *rows = self->rows;
    const declip_plan *plan = rows->format->variants[rows->lock->header.mode.constellation].plan;
    training->peak = self->stages->second.limit / (float)sqrt(plan->mean_power);
    observe_anchors(self, &training->equations, &training->symbols);
    if (!word)
        return;
    size_t wanted = self->history->is_bent || self->is_in_force ? TRAINING_ROWS : MONITORED_ROWS;
    for (size_t symbol = 0; symbol < smaller(wanted, word->layout.symbols); symbol++, training->symbols++) {
        memset(self->tones, 0, plan->bins * sizeof *self->tones);
        place_pilots(plan, self->tones);
        codeword_map(word, self->tones, plan->options.points, symbol);
        clip_tones(self);
        observe_row(self, &training->equations, &rows->rows[rows->anchors + symbol]);
    }
}
