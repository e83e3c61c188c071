/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "radio/format.h"

#include <declip/error_meter.h>
#include <declip/mapping.h>
#include <declip/theory.h>

#include "radio/peak_limiter.h"
#include "support/error.h"
#include "support/random.h"

enum { MIN_OCCUPIED = 12, HEADER_COPIES = 4, PREAMBLE_ROUNDS = 24 };

float clipping_boost(const declip_plan *plan, double clip_db)
{
    return (float)(1 / fmax(declip_theory_clips(plan, clip_db).gain, 1e-3));
}

static declip_plan *make_header_plan(declip_frame_format *self, declip_error *error)
{
    const declip_plan *plan = self->plan;
    int *occupied = ARENA_ARRAY(&self->memory, int, plan->bins);
    if (!arena_check(&self->memory, error))
        return NULL;
    size_t count = 0;
    for (size_t bin = 0; bin < plan->bins; bin++)
        if (plan->roles[bin] != DECLIP_GUARD)
            occupied[count++] = (int)bin - plan->options.fft_len / 2;
    if (count < MIN_OCCUPIED)
        return fail_null(error, "the plan occupies %zu carriers: the modem needs %d or more", count,
                         MIN_OCCUPIED);

    float half = (float)sqrt(plan->mean_power * (double)plan->bins / (double)count / 2);
    const declip_complex points[] = {complex_of(-half, -half), complex_of(-half, half),
                                     complex_of(half, -half), complex_of(half, half)};
    declip_plan_options options = {.fft_len = plan->options.fft_len,
                                   .data_carriers = occupied,
                                   .data_count = count,
                                   .points = points,
                                   .point_count = COUNT_OF(points),
                                   .oversampling = plan->options.oversampling};
    return declip_plan_create(&options, error);
}

/* Random phases, smoothed by clipping the peaks and restoring the tones' sizes in turn. */
static bool make_preamble(declip_frame_format *self, declip_error *error)
{
    const declip_plan *plan = self->header_plan;
    peak_limiter limiter;
    peak_limiter_init(&limiter, &self->memory, plan);
    self->preamble = ARENA_ARRAY(&self->memory, declip_complex, plan->bins);
    if (!arena_check(&self->memory, error))
        return false;

    float size = (float)sqrt(PREAMBLE_POWER * plan->point_power);
    random_stream random = random_start(RANDOM_PREAMBLE, 0, 0);
    for (size_t i = 0; i < plan->options.data_count; i++)
        self->preamble[plan_data_bin(plan, i)] = size * phasor(2 * M_PI * random_below(&random, 1024) / 1024);
    for (int round = 0; round < PREAMBLE_ROUNDS; round++) {
        peak_limiter_shave(&limiter, self->preamble, (float)(1.2 * sqrt(PREAMBLE_POWER * plan->mean_power)));
        for (size_t i = 0; i < plan->options.data_count; i++)
            self->preamble[plan_data_bin(plan, i)] *= size / cabsf(self->preamble[plan_data_bin(plan, i)]);
    }
    return true;
}

declip_frame_format *declip_frame_format_create(const declip_plan *plan, int cp_len, declip_error *error)
{
    if (cp_len < 2 || cp_len > plan->options.fft_len / 2)
        return fail_null(error, "cp_len is %d: with fft_len %d it must be from 2 to %d", cp_len,
                         plan->options.fft_len, plan->options.fft_len / 2);
    if (!declip_bits_per_point(plan))
        return fail_null(error, "the constellation has %zu points: the modem needs a power of two",
                         plan->options.point_count);
    declip_frame_format *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->plan = plan_hold(plan);
    self->bins = plan->bins;
    self->prefix = (size_t)cp_len;
    self->stride = self->bins + self->prefix;
    self->ramp = self->prefix / 4;
    self->symbol_bits = plan->options.data_count * declip_bits_per_point(plan);
    /* Steps of the golden section spread neighbouring bits most evenly over the band. */
    self->slot_step = coprime_from(self->symbol_bits * 382 / 1000, self->symbol_bits);
    self->header_plan = make_header_plan(self, error);
    if (!self->header_plan || !make_preamble(self, error)) {
        declip_frame_format_destroy(self);
        return NULL;
    }
    self->header_symbols = divide_up(HEADER_COPIES * HEADER_BITS, 2 * self->header_plan->options.data_count);
    return self;
}

void declip_frame_format_destroy(declip_frame_format *self)
{
    if (self) {
        plan_release(self->plan);
        plan_release(self->header_plan);
    }
    object_destroy(self);
}

size_t declip_frame_samples(const declip_frame_format *self, const declip_frame_header *header)
{
    size_t symbols = PREAMBLE_SYMBOLS + self->header_symbols + declip_frame_symbols(self, header);
    return symbols * self->stride + self->ramp;
}

bool declip_frame_check(const declip_frame_format *self, const declip_frame_header *header,
                        declip_error *error)
{
    const char *unit = header->is_pattern ? "symbols" : "bytes";
    if (!header->length)
        return fail(error, "a frame of 0 %s is empty", unit);
    size_t samples = declip_frame_samples(self, header);
    return samples <= DECLIP_MAX_FRAME_SAMPLES ||
           fail(error, "a frame of %u %s would take %zu samples: the limit is %u", header->length, unit,
                samples, DECLIP_MAX_FRAME_SAMPLES);
}

uint64_t declip_frame_pattern_index(const declip_frame_header *header)
{
    return (uint64_t)header->counter * header->length % DECLIP_PATTERN_PERIOD;
}
