/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame_reader.h"

#include "modem/symbolwise/demodulator.h"
#include "support/numeric.h"

static const double HARMLESS_CLIP_DB = 10;

void frame_reader_forget_method(void *reader)
{
    frame_reader *self = reader;
    for (size_t i = 0; i < CONSTELLATIONS; i++) {
        declip_demodulator_destroy(self->demodulators[i]);
        self->demodulators[i] = NULL;
    }
}

void frame_reader_init(frame_reader *self, arena *memory, const declip_frame_format *format,
                       double rate_ratio, declip_error *error)
{
    self->format = format;
    turbo_init(&self->coded, memory, format);
    diagnosis_init(&self->examiner, memory, format, rate_ratio);
    ARENA_ARRAYS(memory, declip_complex, format->bins, &self->symbol, &self->bins);
    self->variance = ARENA_ARRAY(memory, float, format->bins);
    self->v1_decoder = arena_own(memory, declip_frame_decoder_create(format, error));
    arena_adopt(memory, self, frame_reader_forget_method);
}

static bool is_whole(const declip_frame_format *format, const found_frame *found)
{
    return found->frame.symbols == declip_packet_symbols(format, &found->lock.header);
}

static void read_segments(frame_reader *self, packet_slot *slot, const declip_receiver_options *options,
                          declip_estimator *estimator, int effort)
{
    if (!is_whole(self->format, &slot->found))
        return;
    turbo_job job = {.frame = &slot->found.frame,
                     .options = options,
                     .estimator = estimator,
                     .effort = effort,
                     .amplifier = slot->amplifier,
                     .training = slot->training,
                     .payload = slot->payload,
                     .kept = slot->kept,
                     .channel = slot->found.channel,
                     .packet = &slot->packet};
    slot->packet.payload = turbo_decode(&self->coded, &job) ? slot->payload : NULL;
    slot->packet.symbols = slot->kept ? job.frame->symbols : 0;
}

/* Blocks that are given bins know of the first stage alone, so the second joins the channel and the noise. */
static void absorb_second_stage(const declip_frame_format *format, packet_slot *slot)
{
    const stage_calibration *second = &slot->found.lock.levels.second;
    for (size_t k = 0; k < format->bins; k++) {
        slot->found.channel[k] *= second->gain;
        slot->packet.noise_power += second->distortion * power_of(slot->found.channel[k]) /
                                    (float)format->header_plan->options.data_count;
    }
}

static void read_symbols(frame_reader *self, packet_slot *slot, declip_demodulator *demodulator,
                         declip_keeping keeping)
{
    const declip_frame *frame = &slot->found.frame;
    declip_packet *packet = &slot->packet;
    bool decodes = !packet->header.is_pattern && is_whole(self->format, &slot->found);
    if (!decodes && !slot->kept && !packet->header.is_pattern)
        return;
    if (decodes)
        declip_frame_decoder_start(self->v1_decoder, &packet->header);
    declip_demodulator_start(demodulator, frame);
    for (size_t i = 0; i < frame->symbols; i++) {
        declip_complex *symbol =
            keeping == DECLIP_KEEP_SYMBOLS ? slot->kept + i * self->format->bins : self->symbol;
        declip_complex *bins = keeping == DECLIP_KEEP_BINS ? slot->kept + i * self->format->bins : self->bins;
        declip_demodulator_next(demodulator, symbol, self->variance, bins);
        if (decodes)
            declip_frame_decoder_add(self->v1_decoder, symbol, self->variance);
    }
    packet->payload =
        decodes && declip_frame_decoder_finish(self->v1_decoder, slot->payload) ? slot->payload : NULL;
    packet->symbols = slot->kept ? frame->symbols : 0;
    packet->drift_ppm = declip_demodulator_drift_ppm(demodulator);
    if (packet->header.mode.frame_version > 1)
        absorb_second_stage(self->format, slot);
}

/* A frame that was cut short has not failed for any fault of the link's. One of version 3 has no preamble to
 * examine. */
static declip_failure explain_failure(frame_reader *self, const packet_slot *slot, int effort)
{
    const declip_packet *packet = &slot->packet;
    if (packet->payload || packet->header.is_pattern || !is_whole(self->format, &slot->found) ||
        is_scattered(self->format, &packet->header))
        return DECLIP_NO_FAILURE;
    declip_failure failure = diagnose_frame(&self->examiner, &slot->found.frame);
    if (!has_segments(&packet->header) || !is_vague(failure))
        return failure;
    if (effort > 0 && self->coded.converter.is_saturated)
        return DECLIP_FAILURE_SATURATION;
    bool is_hurried = effort < DECLIP_DEFAULT_EFFORT && packet->rounds == effort;
    bool is_unrecovered =
        self->coded.method == RECOVER_NOTHING && packet->header.mode.clip_db < HARMLESS_CLIP_DB;
    return failure == DECLIP_FAILURE_PAYLOAD && (is_hurried || is_unrecovered) ? DECLIP_FAILURE_EFFORT
                                                                               : failure;
}

void frame_reader_read(frame_reader *self, packet_slot *slot, const declip_receiver_options *options,
                       int effort)
{
    const declip_frame *frame = &slot->found.frame;
    const frame_lock *lock = frame->lock;
    slot->packet = (declip_packet){.header = lock->header,
                                   .offset = frame->offset,
                                   .snr_db = lock->snr_db,
                                   .carrier_offset = lock_carrier_offset(lock, self->format),
                                   .kept = slot->kept,
                                   .channel = frame->channel,
                                   .noise_power = frame->noise_power};
    int constellation = lock->header.mode.constellation;
    declip_demodulator **demodulator = &self->demodulators[constellation];
    if (!*demodulator)
        *demodulator = demodulator_create(self->format, constellation, &options->method, NULL);
    if (!*demodulator) {
        slot->failure = DECLIP_FAILURE_MEMORY;
        return;
    }

    unsigned mode = flush_denormals();
    if (has_segments(&lock->header))
        read_segments(self, slot, options, demodulator_estimator(*demodulator), effort);
    else
        read_symbols(self, slot, *demodulator, options->keeping);
    slot->failure = explain_failure(self, slot, effort);
    restore_denormals(mode);
}
