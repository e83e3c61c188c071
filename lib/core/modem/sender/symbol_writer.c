/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sender/symbol_writer.h"

#include "support/numeric.h"

#include <string.h>

void symbol_writer_init(symbol_writer *self, arena *memory, const declip_frame_format *format)
{
    *self = (symbol_writer){.format = format,
                            .plans = fft_of_size(memory, format->bins),
                            .fade_in = ARENA_ARRAY(memory, float, format->ramp),
                            .turned = ARENA_ARRAY(memory, declip_complex, format->bins),
                            .body = ARENA_ARRAY(memory, declip_complex, format->bins)};
    seam_guard_init(&self->seams, memory, format);
    for (size_t n = 0; self->fade_in && n < format->ramp; n++)
        self->fade_in[n] = (float)raised_cosine((double)(n + 1) / (double)(format->ramp + 1));
}

void symbol_writer_start(symbol_writer *self, declip_complex *samples)
{
    self->first = self->next = samples;
    memset(samples, 0, self->format->ramp * sizeof *samples);
}

static void scale_into(declip_complex *out, const declip_complex *in, float scale, size_t count)
{
    for (size_t i = 0; i < 2 * count; i++)
        ((float *)out)[i] = scale * ((const float *)in)[i];
}

void symbol_writer_add(symbol_writer *self, const declip_complex *bins, float scale, size_t symbols)
{
    size_t period = self->format->bins, half = period / 2, ramp = self->format->ramp;
    size_t length = symbols * self->format->stride, from = (period - length % period) % period, n = 0;
    scale /= sqrtf((float)period);
    scale_into(self->turned, bins + half, scale, half);
    scale_into(self->turned + half, bins, scale, half);
    fft_inverse(self->plans, self->body, self->turned);

    declip_complex *out = self->next;
    for (; n < ramp; n++)
        out[n] += self->fade_in[n] * self->body[(from + n) % period];
    for (size_t run; n < length; n += run) {
        run = period - (from + n) % period;
        memcpy(out + n, self->body + period - run, run * sizeof *out);
    }
    for (n = 0; n < ramp; n++)
        out[length + n] = (1 - self->fade_in[n]) * self->body[n];
    self->next += length;
}

void symbol_writer_finish(symbol_writer *self, bool may_distort)
{
    size_t symbols = (size_t)(self->next - self->first) / self->format->stride;
    if (may_distort)
        seam_guard_dip(&self->seams, self->first, symbols);
    seam_guard_apply(&self->seams, self->first, symbols);
}
