/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/amplifier_survey.h>

#include <declip/modem.h>

#include "amplifier/from_symbols.h"
#include "modem/frame/format.h"
#include "support/error.h"
#include "support/numeric.h"

enum { MOST_BINS = 1 << 19 };

/* The compression point is where data sheets say that an amplifier's bend begins. A curve with the worst
 * error leaks at about -40 dBc. */
static const double LEAST_COMPRESSION_DB = 1, WORST_ERROR_DB = -35;

/* Of the values at the receiver's full scale. More would be taken for the amplifier's doing. */
static const double MOST_SATURATED = 0.002;

struct declip_amplifier_survey {
    arena memory;
    const declip_frame_format *format;
    declip_receiver *receiver;
    declip_sender *sender;
    const fft *plans;
    declip_complex *frame, *body, *spectrum;
    known_symbols symbols;
    size_t room, frames, overloaded_frames;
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
    self->plans = fft_of_size(memory, bins);
    self->frame = ARENA_ARRAY(memory, declip_complex, DECLIP_MAX_FRAME_SAMPLES);
    self->body = ARENA_ARRAY(memory, declip_complex, bins);
    self->spectrum = ARENA_ARRAY(memory, declip_complex, bins);
    self->symbols = (known_symbols){.bins = bins,
                                    .sent = ARENA_ARRAY(memory, declip_complex, self->room * bins),
                                    .equalized = ARENA_ARRAY(memory, declip_complex, self->room * bins),
                                    .weight = ARENA_ARRAY(memory, float, self->room *bins)};
    const declip_receiver_options options = {.rate_ratio = rate_ratio, .keeping = DECLIP_KEEP_BINS};
    if (arena_check(memory, error) && (self->sender = declip_sender_create(format, 0, error)) &&
        (self->receiver = declip_receiver_create(format, &options, error)))
        return self;
    declip_amplifier_survey_destroy(self);
    return NULL;
}

void declip_amplifier_survey_destroy(declip_amplifier_survey *self)
{
    if (!self)
        return;
    declip_receiver_destroy(self->receiver);
    declip_sender_destroy(self->sender);
    object_destroy(self);
}

/* `body` is the sent symbol, less its prefix. */
static void keep_symbol(declip_amplifier_survey *self, const declip_complex *body,
                        const declip_complex *received, const declip_complex *channel)
{
    size_t bins = self->format->bins, start = self->symbols.count++ * bins;
    const float *is_occupied = self->format->header_plan->is_data;
    for (size_t i = 0; i < bins; i++)
        self->body[i] = body[i] / (float)bins;
    fft_forward(self->plans, self->spectrum, self->body);
    for (size_t k = 0; k < bins; k++) {
        declip_complex equalized = received[k] * conjf(channel[k]) / power_of(channel[k]);
        bool is_heard = is_occupied[k] && is_finite(equalized);
        self->symbols.sent[start + k] = self->spectrum[(k + bins / 2) % bins];
        self->symbols.equalized[start + k] = is_heard ? equalized : 0;
        self->symbols.weight[start + k] = is_heard ? power_of(channel[k]) : 0;
    }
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
    for (size_t i = 0; i < packet->symbols && self->symbols.count < self->room; i++)
        keep_symbol(self, self->frame + (opening + i) * format->stride + format->prefix,
                    packet->kept + i * format->bins, packet->channel);
    self->frames++;
}

static void keep_frames(declip_amplifier_survey *self)
{
    for (const declip_packet *packet; (packet = declip_receiver_next(self->receiver));)
        if (packet->payload && self->symbols.count < self->room)
            keep_frame(self, packet);
}

void declip_amplifier_survey_push(declip_amplifier_survey *self, const declip_complex *samples, size_t n)
{
    for (size_t taken = 0; taken < n && self->symbols.count < self->room; keep_frames(self))
        taken += declip_receiver_push(self->receiver, samples + taken, n - taken);
}

size_t declip_amplifier_survey_frames(const declip_amplifier_survey *self)
{
    return self->frames;
}

static bool check_curve(const declip_amplifier_survey *self, declip_amplifier_summary found,
                        declip_error *error)
{
    if (!(found.error_db < WORST_ERROR_DB))
        return fail(
            error,
            "the curve is too uncertain: its error is %.1f dB from %zu frame%s, and must be under %g. "
            "Send more frames, at a higher SNR and at one setting of the gain",
            found.error_db, self->frames, self->frames == 1 ? "" : "s", WORST_ERROR_DB);
    return found.compression_db >= LEAST_COMPRESSION_DB ||
           fail(error,
                "the amplifier was not driven far enough to tell: its peaks were compressed by %.1f dB, and "
                "it "
                "takes %g. Raise the sender's gain, and send without pre-distortion, which hides the curve",
                found.compression_db, LEAST_COMPRESSION_DB);
}

declip_amplifier *declip_amplifier_survey_finish(declip_amplifier_survey *self, declip_error *error)
{
    declip_receiver_flush(self->receiver);
    keep_frames(self);
    if (self->overloaded_frames > self->frames)
        return fail_null(
            error, "the receiver was overloaded, which looks like the amplifier's doing: lower its gain");
    if (!self->symbols.count)
        return fail_null(error, "no frame with a payload was decoded, so the amplifier is unknown");
    declip_amplifier *amplifier = amplifier_from_symbols(&self->symbols, error);
    if (amplifier && check_curve(self, declip_amplifier_summarise(amplifier), error))
        return amplifier;
    declip_amplifier_destroy(amplifier);
    return NULL;
}
