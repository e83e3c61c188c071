/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/transmitter.h>

#include <declip/clipper.h>
#include <declip/error_meter.h>
#include <declip/mapping.h>
#include <declip/simulation.h>
#include <declip/transform.h>

#include "radio/format.h"
#include "radio/peak_limiter.h"
#include "support/numeric.h"

#include <string.h>

struct declip_transmitter {
    arena memory;
    const declip_frame_format *format;
    uint64_t pattern_seed;
    declip_clipper *header_clipper, *clipper;
    declip_transform *transform;
    peak_limiter limiter;
    float *fade_in;
    uint16_t *labels;
    declip_complex *bins, *body;
    float limit; /* on the true peak, for this frame */
};

declip_transmitter *declip_transmitter_create(const declip_frame_format *format, uint64_t pattern_seed,
                                              declip_error *error)
{
    declip_transmitter *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->format = format;
    self->pattern_seed = pattern_seed;
    self->header_clipper = declip_clipper_create(format->header_plan, error);
    self->clipper = declip_clipper_create(format->plan, error);
    self->transform = declip_transform_create((int)format->bins, 1, error);
    peak_limiter_init(&self->limiter, &self->memory, format->header_plan);
    self->fade_in = ARENA_ARRAY(&self->memory, float, format->ramp);
    self->labels = ARENA_ARRAY(&self->memory, uint16_t, format->bins);
    self->bins = ARENA_ARRAY(&self->memory, declip_complex, format->bins);
    self->body = ARENA_ARRAY(&self->memory, declip_complex, format->bins);
    if (!self->header_clipper || !self->clipper || !self->transform || !arena_check(&self->memory, error)) {
        declip_transmitter_destroy(self);
        return NULL;
    }
    for (size_t n = 0; n < format->ramp; n++)
        self->fade_in[n] = (float)pow(sin(M_PI / 2 * (double)(n + 1) / (double)(format->ramp + 1)), 2);
    return self;
}

void declip_transmitter_destroy(declip_transmitter *self)
{
    if (self) {
        declip_clipper_destroy(self->header_clipper);
        declip_clipper_destroy(self->clipper);
        declip_transform_destroy(self->transform);
    }
    object_destroy(self);
}

/* A true peak that about one symbol in a thousand passes, in dB over the unclipped mean power. Peaks regrow
 * between the clipper's samples and behind its filter, and the more so the deeper it clips. */
static double rare_peak_db(const declip_plan *plan, double clip_db)
{
    const double unclipped = 12.5;
    if (plan->options.zeta_count)
        return unclipped;
    double regrowth =
        plan->grid > plan->bins ? clamp(3.85 - 0.25 * clip_db, 2, 5.3) : clamp(7.3 - 0.3 * clip_db, 4, 8);
    return fmin(clip_db + regrowth, unclipped);
}

/* Writes `length` samples that end with the symbol's last, and then fades it out over the next ramp. */
static declip_complex *emit(declip_transmitter *self, declip_complex *out, size_t length)
{
    size_t bins = self->format->bins, ramp = self->format->ramp;
    peak_limiter_enforce(&self->limiter, self->bins, self->limit);
    for (size_t k = 0; k < bins; k++)
        self->bins[k] *= (float)DECLIP_TRANSMIT_PEAK / self->limit;
    declip_transform_to_time(self->transform, self->body, self->bins);

    size_t from = (bins - length % bins) % bins, n = 0;
    for (; n < ramp; n++)
        out[n] += self->fade_in[n] * self->body[(from + n) % bins];
    for (size_t run; n < length; n += run) {
        run = bins - (from + n) % bins;
        memcpy(out + n, self->body + bins - run, run * sizeof *out);
    }
    for (n = 0; n < ramp; n++)
        out[length + n] = (1 - self->fade_in[n]) * self->body[n];
    return out + length;
}

static declip_complex *emit_clipped(declip_transmitter *self, declip_complex *out, declip_clipper *clipper,
                                    float boost)
{
    declip_clipper_execute(clipper, self->bins, NULL, self->bins);
    for (size_t k = 0; k < self->format->bins; k++)
        self->bins[k] *= boost;
    return emit(self, out, self->format->stride);
}

void declip_transmitter_execute(declip_transmitter *self, declip_complex *samples,
                                const declip_frame_header *given, const uint8_t *bits)
{
    const declip_frame_format *format = self->format;
    const declip_plan *plan = format->plan;
    /* Clip at the level as the receiver will read it. */
    uint8_t bytes[DECLIP_HEADER_BYTES];
    declip_frame_header header;
    declip_frame_header_write(bytes, given);
    declip_frame_header_read(&header, bytes);
    declip_clipper_set_clip_db(self->header_clipper, header.clip_db, NULL);
    declip_clipper_set_clip_db(self->clipper, header.clip_db, NULL);
    float boost = clipping_boost(plan, header.clip_db),
          header_boost = clipping_boost(format->header_plan, header.clip_db);
    self->limit = boost * (float)declip_plan_clip_level(plan, rare_peak_db(plan, header.clip_db));

    memset(samples, 0, format->ramp * sizeof *samples);
    memcpy(self->bins, format->preamble, format->bins * sizeof *self->bins);
    samples = emit(self, samples, PREAMBLE_SYMBOLS * format->stride);
    for (size_t i = 0; i < format->header_symbols; i++) {
        header_symbol(format, self->bins, bytes, i);
        samples = emit_clipped(self, samples, self->header_clipper, header_boost);
    }
    for (size_t i = 0, count = declip_frame_symbols(format, &header); i < count; i++) {
        uint64_t index = (declip_frame_pattern_index(&header) + i) % DECLIP_PATTERN_PERIOD;
        if (header.is_pattern)
            declip_pattern_labels(plan, self->labels, self->pattern_seed, index);
        else
            declip_frame_symbol_labels(format, &header, self->labels, bits, i);
        declip_map(plan, self->bins, self->labels);
        samples = emit_clipped(self, samples, self->clipper, boost);
    }
}
