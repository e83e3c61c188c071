/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/model.h"
#include "resampling/low_pass.h"
#include "support/error.h"

#include <string.h>
#include <volk/volk.h>

enum { SPAN = 64, BLOCK = 512 }; /* in input samples */

/* Its half-power point is at half the input's rate, so that two of them make a Nyquist filter, and even the
 * outermost carriers come back whole. */
static const low_pass RATE_FILTER = {.cutoff = 0.5095, .span = SPAN, .kaiser_beta = 12};

/* The samples that a filter still needs, and then room for a block of new ones. */
typedef struct delay_line {
    declip_complex *samples;
    size_t kept;
} delay_line;

struct declip_amplifier_stream {
    arena memory;
    const declip_amplifier *amplifier;
    size_t factor, span, tap_count, delay; /* the span is 0 if the rate stays */
    /* All have the tap for the oldest sample first. The real ones are stored as complex, because VOLK 2.5's
     * product with real taps crashes on unaligned samples. */
    declip_complex *low_pass; /* span * factor + 1 taps */
    declip_complex *phases;   /* the same as `factor` rows of span + 1 */
    declip_complex *taps;
    delay_line input, remembered, amplified, filtered;
    bool is_bypassed;
};

static delay_line make_line(arena *memory, size_t kept, size_t block)
{
    return (delay_line){ARENA_ARRAY(memory, declip_complex, kept + block), kept};
}

static declip_complex *room_in(delay_line line)
{
    return line.samples + line.kept;
}

static void advance(delay_line line, size_t count)
{
    memmove(line.samples, line.samples + count, line.kept * sizeof *line.samples);
}

static void design_filters(declip_amplifier_stream *self)
{
    size_t factor = self->factor, span = self->span;
    for (size_t i = 0; i <= span * factor; i++) {
        double tap = span ? low_pass_at(RATE_FILTER, (double)i / (double)factor - SPAN / 2) : 1;
        self->low_pass[i] = (float)(tap / (double)factor);
        self->phases[i % factor * (span + 1) + span - i / factor] = (float)tap;
    }
}

static bool check_stream(int oversampling, const declip_complex *taps, size_t tap_count, declip_error *error)
{
    if (oversampling < 1 || oversampling > DECLIP_MAX_AMPLIFIER_OVERSAMPLING)
        return fail(error, "oversampling is %d: it must be from 1 to %d", oversampling,
                    DECLIP_MAX_AMPLIFIER_OVERSAMPLING);
    if (tap_count > DECLIP_MAX_AMPLIFIER_TAPS)
        return fail(error, "the filter has %zu taps: the most is %d", tap_count, DECLIP_MAX_AMPLIFIER_TAPS);
    for (size_t i = 0; i < tap_count; i++)
        if (!(power_of(taps[i]) < 1e30f))
            return fail(error, "tap %zu of the filter is not finite", i);
    return true;
}

declip_amplifier_stream *declip_amplifier_stream_create(const declip_amplifier *amplifier, int oversampling,
                                                        const declip_complex *taps, size_t tap_count,
                                                        declip_error *error)
{
    declip_amplifier_stream *self =
        check_stream(oversampling, taps, tap_count, error) ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    size_t factor = (size_t)oversampling, span = factor > 1 ? SPAN : 0;
    /* The delay of the memory and the filter is rounded up to whole input samples. */
    size_t last = tap_count ? tap_count - 1 : 0, reach = amplifier->forward.count ? MEMORY_REACH : 0;
    size_t filter_delay = divide_up(reach + last / 2, factor);
    self->amplifier = amplifier;
    self->factor = factor;
    self->span = span;
    self->tap_count = tap_count;
    self->delay = span + filter_delay;
    self->low_pass = ARENA_ARRAY(&self->memory, declip_complex, 1 + factor * span);
    self->phases = ARENA_ARRAY(&self->memory, declip_complex, (span + 1) * factor);
    self->taps = ARENA_ARRAY(&self->memory, declip_complex, tap_count);
    self->input = make_line(&self->memory, span, BLOCK);
    self->remembered = make_line(&self->memory, 2 * reach, BLOCK * factor);
    self->amplified =
        make_line(&self->memory, last - last / 2 + filter_delay * factor - reach, BLOCK * factor);
    self->filtered = make_line(&self->memory, span * factor, BLOCK * factor);
    if (!object_checked(self, error))
        return NULL;
    design_filters(self);
    for (size_t i = 0; i < tap_count; i++)
        self->taps[i] = taps[last - i];
    return self;
}

void declip_amplifier_stream_destroy(declip_amplifier_stream *self)
{
    object_destroy(self);
}

size_t declip_amplifier_stream_delay(const declip_amplifier_stream *self)
{
    return self->delay;
}

void declip_amplifier_stream_set_bypass(declip_amplifier_stream *self, bool is_bypassed)
{
    self->is_bypassed = is_bypassed;
}

/* `n` outputs that lie `out_step` apart, from inputs that lie `in_step` apart. No taps make a copy. */
static void convolve(declip_complex *out, size_t out_step, const declip_complex *in, size_t in_step,
                     const declip_complex *taps, size_t length, size_t n)
{
    if (!length)
        memcpy(out, in, n * sizeof *out);
    for (size_t i = 0; i < n && length; i++)
        volk_32fc_x2_dot_prod_32fc(out + i * out_step, in + i * in_step, taps, (unsigned)length);
}

/* From the room in `remembered` to that in `amplified`. */
static void amplify(declip_amplifier_stream *self, float drive, size_t n)
{
    const declip_amplifier *amplifier = self->amplifier;
    declip_complex *in = room_in(self->remembered), *out = room_in(self->amplified);
    const declip_complex *present = in - self->remembered.kept / 2;
    if (self->is_bypassed) {
        memcpy(out, present, n * sizeof *out);
    } else if (amplifier->is_inverse) {
        for (size_t i = 0; i < n; i++)
            in[i] *= drive;
        memory_apply(&amplifier->forward, out, present, n);
        declip_amplifier_execute(amplifier, out, out, 1, n);
    } else {
        declip_amplifier_execute(amplifier, in, in, drive, n);
        memory_apply(&amplifier->forward, out, present, n);
    }
}

void declip_amplifier_stream_execute(declip_amplifier_stream *self, declip_complex *out, declip_complex *wide,
                                     const declip_complex *in, float drive, size_t n)
{
    unsigned mode = flush_denormals();
    size_t factor = self->factor, phase_length = self->span ? self->span + 1 : 0;
    for (size_t start = 0; start < n; start += BLOCK) {
        size_t count = smaller(n - start, BLOCK), fine_count = count * factor;
        for (size_t i = 0; i < count; i++)
            room_in(self->input)[i] = is_finite(in[start + i]) ? in[start + i] : 0;
        for (size_t phase = 0; phase < factor; phase++)
            convolve(room_in(self->remembered) + phase, factor, self->input.samples, 1,
                     self->phases + phase * phase_length, phase_length, count);
        amplify(self, drive, fine_count);
        convolve(room_in(self->filtered), 1, self->amplified.samples, 1, self->taps, self->tap_count,
                 fine_count);
        if (wide)
            memcpy(wide + start * factor, self->filtered.samples + self->filtered.kept / 2,
                   fine_count * sizeof *wide);
        if (out)
            convolve(out + start, 1, self->filtered.samples, factor, self->low_pass,
                     self->span ? self->span * factor + 1 : 0, count);
        advance(self->input, count);
        advance(self->remembered, fine_count);
        advance(self->amplified, fine_count);
        advance(self->filtered, fine_count);
    }
    restore_denormals(mode);
}
