/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/model.h"

#include "support/error.h"

#include <string.h>

declip_amplifier *declip_amplifier_create_rapp(double smoothness, declip_error *error)
{
    if (!(smoothness >= 0.1 && smoothness <= 1000))
        return fail_null(error, "smoothness is %g: it must be from 0.1 to 1000", smoothness);
    declip_amplifier *self = object_create(sizeof *self, error);
    if (self)
        self->smoothness = (float)smoothness;
    return self;
}

bool check_point_count(size_t count, declip_error *error)
{
    return (count >= 2 && count <= DECLIP_MAX_CURVE_POINTS) ||
           fail(error, "the curve has %zu points: it needs from 2 to %d", count, DECLIP_MAX_CURVE_POINTS);
}

declip_amplifier *declip_amplifier_create_measured(const declip_complex *curve, size_t count,
                                                   declip_error *error)
{
    if (!check_point_count(count, error))
        return NULL;
    for (size_t i = 0; i < count; i++)
        if (!(power_of(curve[i]) < 1e30f))
            return fail_null(error, "point %zu of the curve is not finite", i);
    declip_amplifier *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->count = count;
    self->peak = 1;
    self->error_db = UNSTATED_ERROR_DB;
    self->curve = ARENA_ARRAY(&self->memory, declip_complex, count);
    if (!object_checked(self, error))
        return NULL;
    memcpy(self->curve, curve, count * sizeof *curve);
    return self;
}

void declip_amplifier_destroy(declip_amplifier *self)
{
    object_destroy(self);
}

static declip_complex through_rapp(float smoothness, declip_complex sample)
{
    float size = sqrtf(power_of(sample));
    if (!(size < INFINITY))
        return 0;
    /* Written for each side of 1, so that the power cannot overflow. */
    float exponent = 2 * smoothness, limited = size < 1 ? 1 : 1 / size, ratio = size < 1 ? size : limited;
    if (exponent == 4) /* the usual one, for which square roots are much quicker */
        return sample * (limited / sqrtf(sqrtf(1 + ratio * ratio * ratio * ratio)));
    return sample * (limited * powf(1 + powf(ratio, exponent), -1 / exponent));
}

void declip_amplifier_execute(const declip_amplifier *self, declip_complex *out, const declip_complex *in,
                              float drive, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = self->curve ? through_line(self->curve, self->count - 1, in[i] * (drive / self->peak))
                             : through_rapp(self->smoothness, in[i] * drive);
}

void normalise_line(declip_complex *outputs, size_t knots)
{
    float highest = 0;
    for (size_t j = 1; j <= knots; j++)
        highest = fmaxf(highest, cabsf(outputs[j]));
    declip_complex scale = phasor(-cargf(outputs[1])) / highest;
    for (size_t j = 1; j <= knots; j++)
        outputs[j] *= scale;
}
