/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The pre-distorter is the amplifier's model backwards: its memory's inverse, and then its curve's. */
#include <declip/predistortion.h>

#include "amplifier/model.h"
#include "support/error.h"

enum { INVERSE_KNOTS = 2048 };

/* Where the curve is level, its inverse is steep, and so very wide. It stops at this share of the highest
 * output, which gives up 0.05 dB. */
static const float USED_OUTPUT = 0.994f;

/* Few samples are very small, so the gain for small signals is read from this share of the peak on. */
static const float SMALL_SIGNAL = 0.125f;

/* Of the gain for small signals. */
static const float SATURATED_SLOPE = 0.15f;

static const double RATE_TOLERANCE = 0.01;

static float size_at(const declip_amplifier *self, float position)
{
    return cabsf(line_at(self->curve, self->count - 1, position));
}

/* The position of the largest input that may be sent: the peak, or full scale. */
static float last_position(const declip_amplifier *self)
{
    return (float)(self->count - 1) * fminf(1 / self->peak, 1);
}

float usable_output(const declip_amplifier *self)
{
    float last = last_position(self), highest = size_at(self, last);
    for (size_t j = 1; (float)j < last; j++)
        highest = fmaxf(highest, cabsf(self->curve[j]));
    return USED_OUTPUT * highest;
}

/* The first position at which the output has this size, by bisection within its piece. */
static float position_for(const declip_amplifier *self, float size)
{
    size_t j = 1;
    while (j + 1 < self->count && power_of(self->curve[j]) < size * size)
        j++;
    float low = (float)j - 1, high = fminf((float)j, last_position(self));
    for (int step = 0; step < 20; step++) {
        float middle = (low + high) / 2;
        if (size_at(self, middle) < size)
            low = middle;
        else
            high = middle;
    }
    return high;
}

static float input_at(const declip_amplifier *self, float position)
{
    return self->peak * position / (float)(self->count - 1);
}

declip_amplifier_summary declip_amplifier_summarise(const declip_amplifier *self)
{
    if (!self->curve)
        return (declip_amplifier_summary){0};
    float knots = (float)(self->count - 1), step = SMALL_SIGNAL * knots, gain = 0;
    for (float position = step; position <= knots; position += step)
        gain = fmaxf(gain, size_at(self, position) / position);
    float last_slope = (size_at(self, knots) - size_at(self, knots - step)) / step;
    return (declip_amplifier_summary){.peak = self->peak,
                                      .drive_limit = input_at(self, position_for(self, usable_output(self))),
                                      .compression_db = 2 * to_db(gain * knots / size_at(self, knots)),
                                      .error_db = self->error_db,
                                      .sample_rate = self->sample_rate,
                                      .has_memory = self->forward.count > 0,
                                      .is_saturated = last_slope < SATURATED_SLOPE * gain};
}

/* An input of 1 is to give `level`, and the inverse curve ends at the output `top`. */
static void scale_memory(memory_polynomial *self, float level, float top)
{
    for (size_t t = 0; t < self->count; t++)
        self->terms[t].coefficient *= powf(level, (float)self->terms[t].order) * level / top;
    if (self->count)
        self->terms[self->count++] = (memory_term){0, 0, 0, level / top - 1};
}

declip_amplifier *invert(const declip_amplifier *self, declip_error *error)
{
    declip_complex inputs[INVERSE_KNOTS + 1] = {0};
    float top = usable_output(self);
    for (size_t j = 1; j <= INVERSE_KNOTS; j++) {
        float position = position_for(self, top * (float)j / INVERSE_KNOTS);
        /* A little less, so that rounding cannot pass the limit. */
        inputs[j] = 0.999999f * input_at(self, position) *
                    phasor(-cargf(line_at(self->curve, self->count - 1, position)));
    }
    declip_amplifier *inverse = declip_amplifier_create_measured(inputs, INVERSE_KNOTS + 1, error);
    if (!inverse)
        return NULL;
    inverse->is_inverse = true;
    inverse->forward = self->backward;
    scale_memory(&inverse->forward, top * (float)from_db(-self->headroom_db / 2), top);
    return inverse;
}

static bool check_use(const declip_amplifier *self, double bandwidth, double sample_rate, declip_error *error)
{
    if (!self->curve || self->is_inverse || !(usable_output(self) > 0))
        return fail(error, "only an amplifier that was measured can be inverted");
    if (self->error_db > WORST_MODEL_ERROR_DB)
        return fail(error,
                    "the amplifier's model is too poor to pre-distort with: its error is %.1f dB, and must "
                    "be under %d. Measure it again",
                    self->error_db, WORST_MODEL_ERROR_DB);
    if (!(bandwidth > 0 && sample_rate >= 0))
        return fail(error, "the bandwidth is %g and the sample rate %g: they must be above 0", bandwidth,
                    sample_rate);
    if (bandwidth * DECLIP_PREDISTORTED_WIDTH > 1 + RATE_TOLERANCE)
        return fail(error,
                    "the sample rate is too low to pre-distort: the signal fills %.2f of it, and becomes %d "
                    "times as wide. Raise the rate by a factor of %.1f or more",
                    bandwidth, DECLIP_PREDISTORTED_WIDTH,
                    ceil(10 * bandwidth * DECLIP_PREDISTORTED_WIDTH) / 10);
    if (self->sample_rate && sample_rate && !(fabs(sample_rate / self->sample_rate - 1) < RATE_TOLERANCE))
        return fail(error,
                    "the amplifier's memory was measured at %g MS/s, and does not hold at %g: send at that "
                    "rate, or fit it with --no-memory",
                    self->sample_rate / 1e6, sample_rate / 1e6);
    return true;
}

declip_amplifier *declip_amplifier_create_inverse(const declip_amplifier *self, double bandwidth,
                                                  double sample_rate, declip_error *error)
{
    return check_use(self, bandwidth, sample_rate, error) ? invert(self, error) : NULL;
}
