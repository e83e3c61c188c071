/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/segment.h"

#include "modem/frame/header.h"
#include "support/numeric.h"

#include <string.h>

enum { CARRIED_ROWS = 4 };

/* Variances for each symbol, from a crystal's to that of a free oscillator or a fading path. */
static const double WALKS[] = {1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1};
static const double STEADY[] = {0};
static const double FREQUENCY_ERROR = 0.3; /* radians a symbol */

/* A whole segment measures the clock well, so its prior is left five times as wide as the usual error. */
static const double CLOCK_PRIOR_WIDENING = 25;

/* A row's pilots are suspect if their errors have more or less than this times the expected power. */
static const float FAR_MISFIT = 2.5f, NEAR_MISFIT = 0.3f;

/* The variance of a measurement that says nothing. */
static const double NO_EVIDENCE = 1e6;

/* A row this much weaker than expected has faded, and its measurements are that much noisier. */
static const double FADED_GAIN = 0.7;

/* The gain's track stays within these nepers, whatever was received. */
static const double MAX_LOG_GAIN = 7;

size_t segment_most_rows(const declip_frame_format *format)
{
    return larger(PREAMBLE_SYMBOLS + 2 * format->header_symbols, CARRIED_ROWS) + format->segment_symbols;
}

void segment_init(segment *self, arena *memory, const declip_frame_format *format)
{
    size_t count = segment_most_rows(format), width = format->row;
    *self = (segment){.format = format,
                      .kernels = format->plan->kernels->modem,
                      .rows = ARENA_ARRAY(memory, segment_row, count),
                      .response = ARENA_ARRAY(memory, declip_complex, width),
                      .noise = ARENA_ARRAY(memory, float, width),
                      .matched = ARENA_ARRAY(memory, declip_complex, count * width),
                      .weight = ARENA_ARRAY(memory, float, count *width)};
    window_reader_init(&self->windows, memory, format);
    for (size_t track = 0; track < TRACKS; track++)
        self->tracks[track] = ARENA_ARRAY(memory, track_point, count);
    for (segment_row *row = self->rows; row && row < self->rows + count; row++) {
        ARENA_ARRAYS(memory, declip_complex, width, &row->received, &row->channel, &row->soft, &row->mean,
                     &row->remainder);
        ARENA_ARRAYS(memory, float, width, &row->soft_variance, &row->variance);
        ep_message_init(&row->message, memory, format->plan);
    }
}

tone_model segment_model(const segment *self, const segment_row *row)
{
    return (tone_model){.received = row->received,
                        .channel = row->channel,
                        .mean = row->mean,
                        .offset = row->message.offset,
                        .variance = row->variance,
                        .noise = self->noise,
                        .is_observed = self->format->header_plan->is_data,
                        .noise_scale = row->noise_scale,
                        .slope = row->message.prior.slope,
                        .distortion = row->message.prior.spread + row->leftover};
}

static double track_value(const segment *self, size_t track, size_t row)
{
    return self->tracks[track][row].value;
}

/* Multiplies by the row's factor, or with a `sign` of -1 by its conjugate. */
static void apply_factor(const segment *self, size_t row, declip_complex *out, const declip_complex *in,
                         int sign)
{
    turn_bins(self->format->plan, out, in, expf((float)track_value(self, TRACK_LOG_GAIN, row)),
              sign * track_value(self, TRACK_PHASE, row), sign * track_value(self, TRACK_SLOPE, row));
}

void segment_set_channel(segment *self, size_t row, const declip_complex *response)
{
    apply_factor(self, row, self->rows[row].channel, response, 1);
}

void segment_remove_factor(segment *self, size_t row)
{
    size_t width = self->format->row;
    float power = expf(2 * (float)track_value(self, TRACK_LOG_GAIN, row)),
          *weight = self->weight + row * width;
    apply_factor(self, row, self->matched + row * width, self->matched + row * width, -1);
    self->kernels->mix_rows(weight, weight, 0, &power, 1, width);
}

/* Notes how a row differs from the channel that its tracks give. Returns that for the forward filter. */
static mismatch measure_row(segment *self, size_t row, channel_sums sums)
{
    double power = sums.power, centre = sums.power_k / power, spread = sums.power_kk - centre * sums.power_k;
    double size = sqrt(power_of(sums.match / sums.power)),
           trust = fmin(size * size / (FADED_GAIN * FADED_GAIN), 1);
    mismatch seen = {.gain = 1, .phase_variance = NO_EVIDENCE, .slope_variance = NO_EVIDENCE};
    double log_gain = 0;
    if (size > 1e-3 && size < 1e3) {
        log_gain = log(size);
        seen.phase = cargf(sums.match);
        seen.phase_variance = fmin(1 / (2 * power * trust), NO_EVIDENCE);
        if (spread > 0.1 * power) {
            seen.slope = cimagf(sums.match_k / sums.match) * power / spread;
            seen.slope_variance = fmin(1 / (2 * spread * trust), NO_EVIDENCE);
        }
    }
    const double changes[TRACKS] = {log_gain, seen.phase, seen.slope};
    for (size_t track = 0; track < TRACKS; track++) {
        track_point *point = &self->tracks[track][row];
        point->measured = point->value + changes[track];
        point->variance = track == TRACK_SLOPE ? seen.slope_variance : seen.phase_variance;
    }
    return seen;
}

static void smooth_tracks(segment *self)
{
    const track_model models[TRACKS] = {{0, WALKS, COUNT_OF(WALKS)},
                                        {FREQUENCY_ERROR * FREQUENCY_ERROR, WALKS, COUNT_OF(WALKS)},
                                        {CLOCK_PRIOR_WIDENING * CLOCK_SLOPE_VARIANCE, STEADY, 1}};
    for (size_t track = 0; track < TRACKS; track++)
        self->slope_rate = track_smooth(self->tracks[track], self->count, &models[track]);
    for (track_point *point = self->tracks[TRACK_LOG_GAIN];
         point < self->tracks[TRACK_LOG_GAIN] + self->count; point++)
        point->value = clamp(point->value, -MAX_LOG_GAIN, MAX_LOG_GAIN);
}

static void match_row(segment *self, size_t row)
{
    size_t width = self->format->row;
    tone_model model = segment_model(self, &self->rows[row]);
    self->kernels->match_channel(self->matched + row * width, self->weight + row * width, &model, width);
}

static channel_sums compare_row(const segment *self, size_t row)
{
    size_t width = self->format->row;
    return self->kernels->compare_channel(self->matched + row * width, self->weight + row * width,
                                          self->rows[row].channel, self->format->bins);
}

static const pilot *pilots_of(const segment *self, size_t row)
{
    return self->pilots + (row - self->anchors) * self->format->pilot_count;
}

/* One bin of match_channel, for a pilot under Bussgang's model. Returns the weight. */
static float match_pilot(const segment *self, declip_complex *matched, const segment_row *row, pilot tone,
                         float channel_power)
{
    declip_complex expected = self->bussgang_gain * tone.value;
    float distortion = self->bussgang_distortion + self->second_distortion;
    float precision = 1 / (row->noise_scale * self->noise[tone.bin] + distortion * channel_power);
    *matched = row->received[tone.bin] * conjf(expected) * precision;
    return power_of(expected) * precision;
}

/* What compare_channel would give for the pilots alone, against the channel that the forward filter predicts.
 */
static channel_sums compare_pilots(const segment *self, size_t row)
{
    const pilot *pilots = pilots_of(self, row);
    float phase = (float)remainder(self->state.phase.value, 2 * M_PI), slope = (float)self->state.slope.value;
    channel_sums sums = {0};
    for (size_t i = 0; i < self->format->pilot_count; i++) {
        float carrier = (float)pilots[i].bin - (float)self->format->bins / 2, angle = phase + slope * carrier;
        declip_complex response = self->response[pilots[i].bin], matched;
        float power =
            power_of(response) * match_pilot(self, &matched, &self->rows[row], pilots[i], power_of(response));
        matched *= conjf(response * complex_of(cosf(angle), sinf(angle)));
        sums.match += matched;
        sums.match_k += matched * carrier;
        sums.power += power;
        sums.power_k += power * carrier;
        sums.power_kk += power * carrier * carrier;
    }
    return sums;
}

void segment_match(segment *self, bool has_beliefs)
{
    size_t width = self->format->row, dense = has_beliefs ? self->count : self->anchors;
    for (size_t row = 0; row < dense; row++)
        match_row(self, row);
    for (size_t row = dense; row < self->count; row++) {
        declip_complex *matched = memset(self->matched + row * width, 0, width * sizeof *matched);
        float *weight = memset(self->weight + row * width, 0, width * sizeof *weight);
        for (const pilot *tone = pilots_of(self, row); tone < pilots_of(self, row + 1); tone++)
            weight[tone->bin] = match_pilot(self, &matched[tone->bin], &self->rows[row], *tone,
                                            power_of(self->rows[row].channel[tone->bin]));
    }
}

float segment_mark_pilots(segment *self, size_t row)
{
    const declip_plan *plan = self->format->plan;
    segment_row *beliefs = &self->rows[row];
    for (size_t i = 0; i < plan->options.pilot_count; i++)
        beliefs->mean[plan_bin(plan, plan->options.pilot_carriers[i])] =
            plan->options.pilot_symbols[i] / (float)sqrt(plan->point_power);
    float variance = 0;
    for (const pilot *tone = pilots_of(self, row); tone < pilots_of(self, row + 1); tone++) {
        variance += beliefs->variance[tone->bin];
        beliefs->mean[tone->bin] = tone->value;
        beliefs->variance[tone->bin] = 0;
    }
    return variance;
}

void segment_know_row(segment *self, size_t row, const codeword *word)
{
    segment_row *beliefs = &self->rows[row];
    memset(beliefs->mean, 0, self->format->row * sizeof *beliefs->mean);
    memset(beliefs->variance, 0, self->format->row * sizeof *beliefs->variance);
    codeword_map(word, beliefs->mean, word->layout.labels->points, row - self->anchors);
    segment_mark_pilots(self, row);
}

pilot_verdict segment_judge_pilots(const segment *self)
{
    float share = 1 / (float)(self->count - self->anchors), expected = (float)self->format->pilot_count;
    pilot_verdict verdict = {0};
    for (size_t row = self->anchors; row < self->count; row++) {
        float error = 0;
        for (const pilot *tone = pilots_of(self, row); tone < pilots_of(self, row + 1); tone++) {
            declip_complex channel = self->rows[row].channel[tone->bin], matched;
            float weight = match_pilot(self, &matched, &self->rows[row], *tone, power_of(channel));
            error += weight > 0 ? power_of(matched - weight * channel) / weight : 0;
        }
        verdict.far += error > FAR_MISFIT * expected ? share : 0;
        verdict.near += error < NEAR_MISFIT * expected ? share : 0;
    }
    return verdict;
}

void segment_refit_tracks(segment *self)
{
    for (size_t row = 0; row < self->count; row++)
        measure_row(self, row, compare_row(self, row));
    smooth_tracks(self);
}

void segment_flatten_tracks(segment *self)
{
    for (size_t track = 0; track < TRACKS; track++) {
        double held = track_value(self, track, larger(self->anchors, 1) - 1);
        for (size_t row = 0; row < self->count; row++)
            self->tracks[track][row].value = held;
    }
    self->slope_rate = 0;
}

/* Reads the next row where `state` expects it, and starts its tracks there. */
static segment_row *add_row(segment *self, long window, const drift *state)
{
    segment_row *row = &self->rows[self->count];
    row->window = window;
    row->slip = window > 0 ? window_slip(self->lock, state, self->format) : 0;
    row->noise_scale = 1;
    row->has_remainder = false;
    row->leftover = self->second_distortion;
    row->message.prior = (ep_tone_prior){.slope = self->bussgang_gain, .spread = self->bussgang_distortion};
    window_read(&self->windows, self->lock, row->received, window, row->slip);
    const double values[TRACKS] = {0, state->phase.value, state->slope.value};
    for (size_t track = 0; track < TRACKS; track++)
        self->tracks[track][self->count] =
            (track_point){.time = window_time(self->format, window), .value = values[track]};
    self->count++;
    return row;
}

static segment_row *add_symbol(segment *self)
{
    drift_advance(&self->state, self->next_symbol ? 1 : symbol_time(self->format, 0));
    return add_row(self, symbol_window(self->format, self->next_symbol++), &self->state);
}

/* The next row becomes an anchor. Its `mean` holds its tones, at the plan's scale. */
static mismatch make_anchor(segment *self, float slope, float distortion)
{
    size_t index = self->anchors++;
    segment_row *row = &self->rows[index];
    float scale = 1 / sqrtf((float)self->format->plan->point_power);
    for (size_t k = 0; k < self->format->bins; k++)
        row->mean[k] *= scale;
    memset(row->variance, 0, self->format->row * sizeof *row->variance);
    ep_start(&row->message, self->format->plan, slope, distortion);
    row->leftover = 0;
    segment_set_channel(self, index, self->response);
    match_row(self, index);
    return measure_row(self, index, compare_row(self, index));
}

static mismatch make_clipped_anchor(segment *self)
{
    return make_anchor(self, self->bussgang_gain, self->bussgang_distortion + self->second_distortion);
}

void segment_start_frame(segment *self, const declip_frame *frame)
{
    const declip_frame_format *format = self->format;
    const declip_plan *plan = format->plan;
    const frame_lock *lock = self->lock = frame->lock;
    const stage_calibration *second = &lock->levels.second;
    bussgang_model clipping = bussgang_model_of(plan, second);
    self->bussgang_gain = clipping.gain;
    self->bussgang_distortion = clipping.distortion;
    self->second_distortion = clipping.second_distortion;
    float scale = second->gain * sqrtf((float)plan->point_power);
    for (size_t k = 0; k < format->bins; k++) {
        self->response[k] = frame->channel[k] * scale;
        self->noise[k] = frame->noise_power;
    }
    self->anchors = self->count = self->next_symbol = 0;
    self->state = lock->state;
    self->slope_rate = 0;

    if (is_scattered(format, &lock->header))
        return;

    /* The lock's state has already learnt from the preamble. */
    for (long window = 0; window < (long)(PREAMBLE_SYMBOLS * format->bins); window += (long)format->bins) {
        drift state = lock->state;
        drift_advance(&state, window_time(format, window));
        memcpy(add_row(self, window, &state)->mean, format->preamble,
               format->bins * sizeof *format->preamble);
        make_anchor(self, lock->levels.preamble / (lock->levels.payload * second->gain), 0);
    }
    header_word word = header_encode(&lock->header);
    for (size_t i = 0; i < header_symbols_in(format, &lock->header.mode); i++) {
        header_symbol(format, add_symbol(self)->mean, &word, i);
        mismatch seen = make_clipped_anchor(self);
        drift_update(&self->state, &seen);
    }
}

static void read_along_pilots(segment *self, size_t symbols)
{
    for (size_t i = 0; i < symbols; i++) {
        add_symbol(self);
        mismatch seen = measure_row(self, self->count - 1, compare_pilots(self, self->count - 1));
        drift_update(&self->state, &seen);
    }
    smooth_tracks(self);
}

void segment_read(segment *self, const codeword *word)
{
    self->pilots = word->order.pilots;
    if (self->format->audio) /* the lock has followed the frame's drift already */
        for (size_t i = 0; i < word->layout.symbols; i++)
            add_symbol(self)->noise_scale = self->lock->noise_scales[i];
    else
        read_along_pilots(self, word->layout.symbols);
    for (size_t row = 0; row < self->count; row++)
        segment_set_channel(self, row, self->response);
}

void segment_carry_over(segment *self, const codeword *word)
{
    const declip_plan *plan = self->format->variants[self->lock->header.mode.constellation].plan;
    size_t carried = word ? smaller(CARRIED_ROWS, word->layout.symbols) : 0, first = self->count - carried;
    self->state.phase.value = track_value(self, TRACK_PHASE, self->count - 1);
    self->state.slope.value = track_value(self, TRACK_SLOPE, self->count - 1);
    self->anchors = 0;
    for (self->count = 0; self->count < carried; self->count++) {
        size_t to = self->count, from = first + to;
        segment_row row = self->rows[from];
        self->rows[from] = self->rows[to];
        self->rows[to] = row;
        for (size_t track = 0; track < TRACKS; track++)
            self->tracks[track][to] = self->tracks[track][from];
        place_pilots(plan, row.mean);
        codeword_map(word, row.mean, plan->options.points, word->layout.symbols - carried + to);
        make_clipped_anchor(self);
    }
}
