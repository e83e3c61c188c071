/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/amplifier_survey.h>

#include <declip/modem.h>
#include <declip/transform.h>

#include "amplifier/curve.h"
#include "amplifier/model.h"
#include "modem/frame/format.h"
#include "support/error.h"

#include <string.h>

enum { MOST_BINS = 1 << 19, SURVEY_OVERSAMPLING = 4, SURVEY_PASSES = 2 };

/* The compression point is where data sheets say that an amplifier's bend begins. A curve with the worst
 * error leaks at about -40 dBc. */
static const double LEAST_COMPRESSION_DB = 1, WORST_CURVE_DB = -35;

/* Of the values at the receiver's full scale. More would be taken for the amplifier's doing. */
static const double MOST_SATURATED = 0.002;

struct declip_amplifier_survey {
    arena memory;
    const declip_frame_format *format;
    declip_receiver *receiver;
    declip_sender *sender;
    declip_transform *transform;
    declip_complex *frame;
    size_t frames, overloaded_frames;

    /* Rows of bins, one for each symbol. */
    size_t count, room;
    declip_complex *sent, *equalized;
    float *weight, peak;

    curve_grid grid;
    normal_equations all;
};

declip_amplifier_survey *declip_amplifier_survey_create(const declip_frame_format *format, double rate_ratio,
                                                        declip_error *error)
{
    declip_amplifier_survey *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    arena *memory = &self->memory;
    size_t bins = format->bins;
    self->format = format;
    self->room = divide_up(MOST_BINS, bins);
    self->transform = arena_own(memory, declip_transform_create((int)bins, 1, error));
    self->frame = ARENA_ARRAY(memory, declip_complex, DECLIP_MAX_FRAME_SAMPLES);
    ARENA_ARRAYS(memory, declip_complex, self->room * bins, &self->sent, &self->equalized);
    self->weight = ARENA_ARRAY(memory, float, self->room *bins);
    curve_grid_init(&self->grid, memory, format->plan, SURVEY_OVERSAMPLING, MEASURED_KNOTS);
    self->grid.scale = 1 / sqrtf((float)bins);
    equations_init(&self->all, memory, MEASURED_KNOTS);
    const declip_receiver_options options = {.rate_ratio = rate_ratio, .keeping = DECLIP_KEEP_BINS};
    self->sender = arena_own(memory, declip_sender_create(format, 0, error));
    self->receiver = arena_own(memory, declip_receiver_create(format, &options, error));
    return object_checked(self, error);
}

void declip_amplifier_survey_destroy(declip_amplifier_survey *self)
{
    object_destroy(self);
}

/* `body` is the sent symbol, less its prefix. */
static void keep_symbol(declip_amplifier_survey *self, const declip_complex *body,
                        const declip_complex *received, const declip_complex *channel)
{
    size_t bins = self->format->bins, start = self->count++ * bins;
    const float *is_occupied = self->format->header_plan->is_data;
    declip_transform_to_bins(self->transform, self->sent + start, body);
    for (size_t k = 0; k < bins; k++) {
        declip_complex equalized = received[k] * conjf(channel[k]) / power_of(channel[k]);
        bool is_heard = is_occupied[k] && is_finite(equalized);
        self->equalized[start + k] = is_heard ? equalized : 0;
        self->weight[start + k] = is_heard ? power_of(channel[k]) : 0;
    }
    curve_grid_transform(&self->grid, self->sent + start);
    peak_excess highest = self->format->plan->kernels->measure_peaks(self->grid.samples, 0, self->grid.size);
    self->peak = fmaxf(self->peak, highest.peak * self->grid.scale);
}

static void keep_frame(declip_amplifier_survey *self, const declip_packet *packet)
{
    const declip_frame_format *format = self->format;
    if (declip_receiver_read(self->receiver).saturated > MOST_SATURATED) {
        self->overloaded_frames++;
        return;
    }
    if (!declip_sender_execute(self->sender, self->frame, &packet->header, packet->payload, NULL))
        return;
    size_t opening = opening_symbols(format, &packet->header.mode);
    for (size_t i = 0; i < packet->symbols && self->count < self->room; i++)
        keep_symbol(self, self->frame + (opening + i) * format->stride + format->prefix,
                    packet->kept + i * format->bins, packet->channel);
    self->frames++;
}

static void keep_frames(declip_amplifier_survey *self)
{
    for (const declip_packet *packet; (packet = declip_receiver_next(self->receiver));)
        if (packet->payload && self->count < self->room)
            keep_frame(self, packet);
}

void declip_amplifier_survey_push(declip_amplifier_survey *self, const declip_complex *samples, size_t n)
{
    for (size_t taken = 0; taken < n && self->count < self->room; keep_frames(self))
        taken += declip_receiver_push(self->receiver, samples + taken, n - taken);
}

size_t declip_amplifier_survey_frames(const declip_amplifier_survey *self)
{
    return self->frames;
}

/* Adds the symbols from `first` up to `end`, each with the gain and the noise that it has against `known`. */
static void observe_symbols(declip_amplifier_survey *self, const curve *known, size_t first, size_t end)
{
    size_t bins = self->format->bins, tones = self->format->header_plan->options.data_count;
    for (size_t start = first * bins; start < end * bins; start += bins) {
        memcpy(self->grid.symbol.observed, self->equalized + start, bins * sizeof *self->equalized);
        memcpy(self->grid.symbol.weight, self->weight + start, bins * sizeof *self->weight);
        normal_equations *seen = curve_observe(&self->grid, self->sent + start, known);
        curve_merge(known, &self->all, seen, curve_noise(known, seen, (double)tones));
    }
}

/* Over the knots that a pre-distorter uses. The half's curve differs from the whole's by as much as that does
 * from the truth, and by more if the amplifier changed on the way. */
static double curve_error_db(const curve *whole, const curve *half, const double *variance, size_t used)
{
    double energy = 0, expected = 0, half_energy = 0;
    double complex match = 0;
    for (size_t j = 1; j <= used; j++) {
        energy += power_of(whole->output[j]);
        half_energy += power_of(half->output[j]);
        match += (double complex)whole->output[j] * conjf(half->output[j]);
        expected += variance[j];
    }
    return to_db(fmax(expected, energy - creal(match * conj(match)) / half_energy) / energy);
}

static declip_amplifier *fit_survey(declip_amplifier_survey *self, declip_error *error)
{
    curve whole = curve_of_gain(1, self->peak, MEASURED_KNOTS), half = whole;
    double variance[MEASURED_KNOTS + 1];
    for (int pass = 0; pass < SURVEY_PASSES; pass++) {
        equations_clear(&self->all);
        observe_symbols(self, &whole, 0, self->count / 2 + 1);
        bool has_half = equations_solve_smooth(&self->all, half.output + 1, NULL, 1);
        observe_symbols(self, &whole, self->count / 2 + 1, self->count);
        if (!has_half || !equations_solve_smooth(&self->all, whole.output + 1, variance + 1, 1))
            return fail_null(error, "the frames say too little of the amplifier: send more of them");
    }
    declip_amplifier *amplifier = declip_amplifier_create_measured(whole.output, MEASURED_KNOTS + 1, error);
    if (!amplifier)
        return NULL;
    normalise_line(amplifier->curve, MEASURED_KNOTS);
    amplifier->peak = self->peak;
    double used = ceil(declip_amplifier_summarise(amplifier).drive_limit / whole.spacing);
    amplifier->error_db = curve_error_db(&whole, &half, variance, (size_t)clamp(used, 1, MEASURED_KNOTS));
    return amplifier;
}

static bool check_curve(const declip_amplifier_survey *self, declip_amplifier_summary found,
                        declip_error *error)
{
    if (!(found.error_db < WORST_CURVE_DB))
        return fail(
            error,
            "the curve is too uncertain: its error is %.1f dB from %zu frame%s, and must be under %g. "
            "Send more frames, at a higher SNR and at one setting of the gain",
            found.error_db, self->frames, self->frames == 1 ? "" : "s", WORST_CURVE_DB);
    return found.compression_db >= LEAST_COMPRESSION_DB ||
           fail(
               error,
               "the amplifier was not driven far enough to tell: its peaks were compressed by %.1f dB, and "
               "it takes %g. Raise the sender's gain, and send without pre-distortion, which hides the curve",
               found.compression_db, LEAST_COMPRESSION_DB);
}

declip_amplifier *declip_amplifier_survey_finish(declip_amplifier_survey *self, declip_error *error)
{
    declip_receiver_flush(self->receiver);
    keep_frames(self);
    if (self->overloaded_frames > self->frames)
        return fail_null(
            error, "the receiver was overloaded, which looks like the amplifier's doing: lower its gain");
    if (!self->count)
        return fail_null(error, "no frame with a payload was decoded, so the amplifier is unknown");
    declip_amplifier *amplifier = fit_survey(self, error);
    if (amplifier && check_curve(self, declip_amplifier_summarise(amplifier), error))
        return amplifier;
    return object_abandon(amplifier, error);
}
