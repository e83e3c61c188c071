/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/format.h"

#include <declip/constellation.h>
#include <declip/mapping.h>

#include "modem/frame/scattered.h"
#include "plan/labelling.h"
#include "support/error.h"
#include "support/numeric.h"

enum { MIN_OCCUPIED = 12, HEADER_SLOTS = 384, TONES_A_PILOT = 26, MIN_TONES_FOR_A_PILOT = 8 };

/* A codeword covers about this many tones, in no more than so many bins. */
enum { SEGMENT_TONES = 7200, SEGMENT_BINS = 1 << 18 };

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
    return arena_own(&self->memory, declip_plan_create(&options, error));
}

static bool make_variants(declip_frame_format *self, declip_error *error)
{
    for (size_t number = 0; number < CONSTELLATIONS; number++) {
        declip_plan_options options = self->plan->options;
        declip_complex points[1 << (CONSTELLATIONS - 1)];
        options.peak_db = DECLIP_MAX_PEAK_DB;
        if (number != DECLIP_PLAN_CONSTELLATION) {
            options.points = points;
            options.point_count =
                declip_constellation_points(points, declip_constellation_name(number - 1), NULL);
            for (size_t i = 0; i < options.point_count; i++)
                points[i] *= (float)sqrt(self->plan->point_power);
        }
        plan_variant *variant = &self->variants[number];
        variant->plan = arena_own(&self->memory, declip_plan_create(&options, error));
        if (!variant->plan)
            return false;
        labelling_describe(&variant->labels, variant->plan->unit_points.points,
                           declip_bits_per_point(variant->plan));
    }
    return true;
}

static bool share_out_tones(declip_frame_format *self, declip_error *error)
{
    const declip_plan *plan = self->plan;
    size_t count = plan->options.data_count;
    self->pilot_count = count < MIN_TONES_FOR_A_PILOT ? 0 : larger(count / TONES_A_PILOT, 1);
    if (self->audio)
        self->pilot_count =
            divide_up(count, (size_t)self->audio->pilot_spacing) + (size_t)self->audio->header_tones;
    self->payload_tones = count - self->pilot_count;
    self->segment_symbols = self->audio ? (size_t)self->audio->symbols
                                        : smaller(divide_up(SEGMENT_TONES, self->payload_tones),
                                                  divide_up(SEGMENT_BINS, self->bins));
    self->row = divide_up(self->bins, MAX_LANES) * MAX_LANES;
    self->data_bins = ARENA_ARRAY(&self->memory, uint32_t, count);
    for (uint32_t bin = 0, i = 0; self->data_bins && bin < self->bins; bin++)
        if (plan->is_data[bin])
            self->data_bins[i++] = bin;
    if (self->audio && self->data_bins)
        scatter_known_tones(self);
    return arena_check(&self->memory, error);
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
    self->plan = arena_share(&self->memory, plan);
    self->audio = declip_audio_profile_of(plan, cp_len);
    self->bins = plan->bins;
    self->prefix = (size_t)cp_len;
    self->stride = self->bins + self->prefix;
    self->ramp = self->prefix / 4;
    self->symbol_bits = plan->options.data_count * declip_bits_per_point(plan);
    /* Steps of the golden section spread neighbouring bits most evenly over the band. */
    self->slot_step = coprime_from(self->symbol_bits * 382 / 1000, self->symbol_bits);
    self->header_plan = make_header_plan(self, error);
    if (!self->header_plan || !make_preamble(self, error) || !make_variants(self, error) ||
        !share_out_tones(self, error))
        return object_abandon(self, error);
    self->header_symbols = divide_up(HEADER_SLOTS, 2 * self->header_plan->options.data_count);
    return self;
}

void declip_frame_format_destroy(declip_frame_format *self)
{
    object_destroy(self);
}
