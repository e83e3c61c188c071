/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/amplifier.h>

#include "support/arena.h"
#include "support/error.h"
#include "support/numeric.h"

#include <float.h>
#include <string.h>

struct declip_amplifier {
    arena memory;
    float smoothness;
    declip_complex *curve; /* NULL for Rapp's model */
    size_t count;
};

declip_amplifier *declip_amplifier_create_rapp(double smoothness, declip_error *error)
{
    if (!(smoothness >= 0.1 && smoothness <= 1000))
        return fail_null(error, "smoothness is %g: it must be from 0.1 to 1000", smoothness);
    declip_amplifier *self = object_create(sizeof *self, error);
    if (self)
        self->smoothness = (float)smoothness;
    return self;
}

static bool check_count(size_t count, declip_error *error)
{
    return (count >= 2 && count <= DECLIP_MAX_CURVE_POINTS) ||
           fail(error, "the curve has %zu points: it needs from 2 to %d", count, DECLIP_MAX_CURVE_POINTS);
}

declip_amplifier *declip_amplifier_create_measured(const declip_complex *curve, size_t count,
                                                   declip_error *error)
{
    if (!check_count(count, error))
        return NULL;
    for (size_t i = 0; i < count; i++)
        if (!(power_of(curve[i]) < 1e30f))
            return fail_null(error, "point %zu of the curve is not finite", i);
    declip_amplifier *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    self->count = count;
    self->curve = ARENA_ARRAY(&self->memory, declip_complex, count);
    if (!arena_check(&self->memory, error)) {
        object_destroy(self);
        return NULL;
    }
    memcpy(self->curve, curve, count * sizeof *curve);
    return self;
}

void declip_amplifier_destroy(declip_amplifier *self)
{
    object_destroy(self);
}

static declip_complex respond(const declip_amplifier *self, float size)
{
    if (!self->curve) {
        /* Written for each side of 1, so that the power cannot overflow. */
        float exponent = 2 * self->smoothness, ratio = size < 1 ? size : 1 / size;
        if (exponent == 4) /* the usual one, for which square roots are much quicker */
            return (size < 1 ? size : 1) / sqrtf(sqrtf(1 + ratio * ratio * ratio * ratio));
        return fminf(size, 1) * powf(1 + powf(ratio, exponent), -1 / exponent);
    }
    float position = fminf(size, 1) * (float)(self->count - 1);
    size_t below = smaller((size_t)position, self->count - 2);
    return self->curve[below] + (self->curve[below + 1] - self->curve[below]) * (position - (float)below);
}

void declip_amplifier_execute(const declip_amplifier *self, declip_complex *out, const declip_complex *in,
                              float drive, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        declip_complex sample = in[i] * drive;
        float size = sqrtf(power_of(sample));
        out[i] = size > 0 && size <= FLT_MAX ? sample / size * respond(self, size) : 0;
    }
}

/* The gain at `size`, from a line through the gains of the samples within `reach`: they crowd to one side,
 * which would bias a plain mean. NaN if there are none. */
static declip_complex gain_near(const declip_complex *input, const declip_complex *output, size_t n,
                                float size, float reach)
{
    double complex product = 0, product_moment = 0;
    double energy = 0, moment = 0, spread = 0;
    for (size_t i = 0; i < n; i++) {
        float power = power_of(input[i]), offset = (sqrtf(power) - size) / reach;
        if (!(fabsf(offset) <= 1))
            continue;
        product += output[i] * conjf(input[i]);
        product_moment += offset * output[i] * conjf(input[i]);
        energy += power;
        moment += offset * power;
        spread += offset * offset * power;
    }
    spread += 0.01 * energy; /* keeps the line level when a lone peak is all there is */
    return (declip_complex)((product * spread - product_moment * moment) /
                            (energy * spread - moment * moment));
}

bool declip_amplifier_fit_curve(declip_complex *curve, size_t count, const declip_complex *input,
                                const declip_complex *output, size_t n, declip_error *error)
{
    float peak = 0, highest = 0;
    for (size_t i = 0; i < n; i++) {
        if (!is_finite(input[i]) || !is_finite(output[i]))
            return fail(error, "sample %zu of the amplifier's input or output is not finite", i);
        peak = fmaxf(peak, sqrtf(power_of(input[i])));
    }
    if (!check_count(count, error))
        return false;

    curve[0] = 0;
    for (size_t k = 1; k < count; k++) {
        float spacing = peak / (float)(count - 1), size = spacing * (float)k;
        curve[k] = size * gain_near(input, output, n, size, spacing);
        if (!is_finite(curve[k]))
            return fail(error,
                        "the amplifier's input has no samples near %g: record more, or ask for fewer "
                        "than %zu points",
                        size, count);
        highest = fmaxf(highest, cabsf(curve[k]));
    }
    if (curve[1] == 0)
        return fail(error, "the amplifier's output does not follow its input");
    declip_complex scale = conjf(curve[1]) / (cabsf(curve[1]) * highest);
    for (size_t k = 1; k < count; k++)
        curve[k] *= scale;
    return true;
}
