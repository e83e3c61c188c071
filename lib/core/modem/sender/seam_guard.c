/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sender/seam_guard.h"

#include <declip/transmitter.h>

#include "support/numeric.h"

#include <string.h>

/* The ringing reaches so many samples beyond the ramp, far behind a short one, and is negligible behind a
 * long one. */
enum { RINGING = 8, FAR_RINGING = 24, SHORT_RAMP = 8, LONG_RAMP = 64, PHASES = 8, TAPS = 48 };

/* What the phases and the filter's length may miss: of the peak, behind a short ramp and behind none
 * too, and of an overshoot. */
static const float PEAK_MARGIN = 1.007f, FAR_MARGIN = 1.02f, UNRAMPED_MARGIN = 1.04f,
                   OVERSHOOT_MARGIN = 1.25f;

/* A dip reaches so many samples to either side. It leaves a little, which is the far ringing's. */
enum { DIP_REACH = 10, DIP_PASSES = 2 };
static const float DIP_TARGET = 1.01f;

void seam_guard_init(seam_guard *self, arena *memory, const declip_frame_format *format)
{
    size_t span = smaller(format->ramp, LONG_RAMP) + 2 * (format->ramp < SHORT_RAMP ? FAR_RINGING : RINGING);
    *self = (seam_guard){format,
                         span,
                         ARENA_ARRAY(memory, float, PHASES *TAPS),
                         ARENA_ARRAY(memory, declip_complex, span + TAPS),
                         ARENA_ARRAY(memory, declip_complex, PHASES * span),
                         ARENA_ARRAY(memory, declip_complex, span + TAPS)};
    /* A sinc under Tukey's window, whose flat middle leaves the ringing as it is. */
    for (size_t i = 0; self->taps && i < PHASES * TAPS; i++) {
        double time = (double)(i % TAPS) - (TAPS / 2 - 1) - ((double)(i / TAPS) + 0.5) / PHASES;
        double window = raised_cosine((1 - fabs(time) / (TAPS / 2)) / 0.8);
        self->taps[i] = (float)(sin(M_PI * time) / (M_PI * time) * window);
    }
}

static void add_samples(seam_guard *self, const declip_complex *frame, long length, long first)
{
    long end = (long)(self->span + TAPS);
    for (long n = first < 0 ? -first : 0; n < end && first + n < length; n++)
        self->around[n] += frame[first + n];
}

static void keep_ending(seam_guard *self, const declip_complex *frame, size_t length)
{
    size_t room = self->span + TAPS, count = smaller(room, length);
    memset(self->ending, 0, room * sizeof *frame);
    memcpy(self->ending + room - count, frame + length - count, count * sizeof *frame);
}

/* With `follows`, the ending that was kept comes right before the frame. */
static float peak_at(seam_guard *self, const declip_complex *frame, size_t symbols, size_t seam, bool follows)
{
    const declip_frame_format *format = self->format;
    long length = (long)(symbols * format->stride + format->ramp);
    long first = (long)(seam * format->stride) - (long)(self->span - format->ramp) / 2 - (TAPS / 2 - 1);
    memset(self->around, 0, (self->span + TAPS) * sizeof *self->around);
    add_samples(self, frame, length, first);
    if (follows)
        add_samples(self, self->ending, (long)(self->span + TAPS), first + (long)(self->span + TAPS));
    for (size_t phase = 0; phase < PHASES; phase++)
        format->plan->kernels->modem->mix_rows((float *)(self->between + phase * self->span),
                                               (const float *)self->around, 2, self->taps + phase * TAPS,
                                               TAPS, 2 * self->span);
    return format->plan->kernels->measure_peaks(self->between, 0, PHASES * self->span).peak;
}

void seam_guard_dip(seam_guard *self, declip_complex *frame, size_t symbols)
{
    const declip_frame_format *format = self->format;
    long length = (long)(symbols * format->stride + format->ramp);
    for (size_t seam = 0; format->ramp < SHORT_RAMP && seam <= symbols; seam++)
        for (int pass = 0; pass < DIP_PASSES; pass++) {
            float depth =
                1 - DIP_TARGET * (float)DECLIP_TRANSMIT_PEAK / peak_at(self, frame, symbols, seam, seam == 0);
            long middle = (long)(seam * format->stride + format->ramp / 2);
            for (long n = -DIP_REACH; depth > 0 && n <= DIP_REACH; n++)
                if (middle + n >= 0 && middle + n < length)
                    frame[middle + n] *=
                        1 - depth * powf(cosf((float)(M_PI_2 * (double)n / (DIP_REACH + 1))), 2);
        }
}

void seam_guard_apply(seam_guard *self, declip_complex *frame, size_t symbols)
{
    const declip_frame_format *format = self->format;
    if (format->ramp > LONG_RAMP)
        return;
    float peak = fmaxf(peak_at(self, frame, symbols, 0, true), peak_at(self, frame, symbols, 0, false));
    /* The next frame will start as this one does. */
    size_t length = symbols * format->stride + format->ramp;
    keep_ending(self, frame, length);
    peak = fmaxf(peak, peak_at(self, frame, symbols, 0, true));
    for (size_t seam = format->audio ? 1 : PREAMBLE_SYMBOLS; seam <= symbols; seam++)
        peak = fmaxf(peak, peak_at(self, frame, symbols, seam, false));
    float margin = !format->ramp ? UNRAMPED_MARGIN : format->ramp < SHORT_RAMP ? FAR_MARGIN : PEAK_MARGIN;
    float overshoot = margin * peak / (float)DECLIP_TRANSMIT_PEAK - 1,
          scale = 1 / (1 + OVERSHOOT_MARGIN * overshoot);
    for (size_t i = 0; overshoot > 0 && i < 2 * length; i++)
        ((float *)frame)[i] *= scale;
    keep_ending(self, frame, length);
}
