/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/memory.h"

#include "support/numeric.h"

#include <string.h>

/* Leaves the signal alone where the recordings have no power. */
static const double MEMORY_RIDGE = 1e-5;

/* The powers of a block's envelope, from MEMORY_REACH samples before it. */
typedef struct envelopes {
    float of_order[MOST_ORDER + 1][FIT_BLOCK + 2 * MEMORY_REACH];
} envelopes;

static void take_envelopes(envelopes *out, const declip_complex *in, size_t n)
{
    for (size_t i = 0; i < n + 2 * MEMORY_REACH; i++) {
        float size = sqrtf(power_of((in - MEMORY_REACH)[i])), power = 1;
        for (int order = 0; order <= MOST_ORDER; order++, power *= size < 1 ? size : 1)
            out->of_order[order][i] = power;
    }
}

static void add_term(declip_complex *restrict out, const declip_complex *in, const envelopes *powers,
                     const memory_term *term, size_t n)
{
    const declip_complex coefficient = term->coefficient, *restrict delayed = in - term->delay;
    const float *restrict envelope = powers->of_order[term->order] + MEMORY_REACH - term->envelope_delay;
    for (size_t i = 0; i < n; i++)
        out[i] += coefficient * delayed[i] * envelope[i];
}

void memory_apply(const memory_polynomial *self, declip_complex *out, const declip_complex *in, size_t n)
{
    envelopes powers;
    memcpy(out, in, n * sizeof *out);
    for (size_t start = 0; start < n && self->count; start += FIT_BLOCK) {
        size_t count = smaller(n - start, FIT_BLOCK);
        take_envelopes(&powers, in + start, count);
        for (size_t t = 0; t < self->count; t++)
            add_term(out + start, in + start, &powers, &self->terms[t], count);
    }
}

static void choose_terms(memory_polynomial *self)
{
    self->count = 0;
    for (int delay = -MEMORY_REACH; delay <= MEMORY_REACH; delay++)
        self->terms[self->count++] = (memory_term){delay, delay, 0, 1};
    for (int order = 1; order <= MOST_ORDER; order++)
        for (int delay = -NON_LINEAR_REACH; delay <= NON_LINEAR_REACH; delay++)
            for (int lag = -1; lag <= 1; lag++)
                self->terms[self->count++] = (memory_term){delay, delay + lag, order, 1};
}

bool memory_fit(memory_polynomial *self, block_fit *fit, const declip_complex *wanted,
                const declip_complex *in, size_t n)
{
    envelopes powers;
    choose_terms(self);
    equations_clear(&fit->equations);
    for (size_t start = 0; start < n; start += FIT_BLOCK) {
        size_t count = smaller(n - start, FIT_BLOCK);
        take_envelopes(&powers, in + start, count);
        for (size_t t = 0; t < self->count; t++) {
            arena_clear(fit->columns[t], count);
            add_term(fit->columns[t], in + start, &powers, &self->terms[t], count);
        }
        for (size_t i = 0; i < count; i++)
            fit->observed[i] = wanted[start + i] - in[start + i];
        block_fit_add(fit, count);
    }
    declip_complex coefficients[FITTED_TERMS];
    bool is_solved = equations_solve_ridge(&fit->equations, coefficients, MEMORY_RIDGE);
    for (size_t t = 0; t < self->count && is_solved; t++)
        self->terms[t].coefficient = coefficients[t];
    return is_solved;
}
