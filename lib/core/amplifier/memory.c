/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/memory.h"

#include "amplifier/fit.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

/* The non-linear terms reach this far, and their envelopes a sample further. */
enum { BLOCK = 256, NON_LINEAR_REACH = 2 };

/* Leaves the signal alone where the recordings have no power. */
static const double RIDGE = 1e-5;

/* The powers of a block's envelope, from MEMORY_REACH samples before it. */
typedef struct envelopes {
    float of_order[MOST_ORDER + 1][BLOCK + 2 * MEMORY_REACH];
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
    for (size_t start = 0; start < n && self->count; start += BLOCK) {
        size_t count = smaller(n - start, BLOCK);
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

static void observe_block(const memory_polynomial *self, block_fit *fit, const declip_complex *wanted,
                          const declip_complex *in, size_t n)
{
    envelopes powers;
    take_envelopes(&powers, in, n);
    for (size_t t = 0; t < self->count; t++)
        add_term(fit->columns[t], in, &powers, &self->terms[t], n);
    for (size_t i = 0; i < n; i++)
        fit->observed[i] = wanted[i] - in[i];
    block_fit_add(fit, n);
}

bool memory_fit(memory_polynomial *self, const declip_complex *wanted, const declip_complex *in, size_t n,
                declip_error *error)
{
    declip_complex coefficients[MOST_TERMS] = {0};
    choose_terms(self);
    block_fit *fit = block_fit_create(self->count, BLOCK, error);
    if (!fit)
        return false;
    for (size_t start = 0; start < n; start += BLOCK)
        observe_block(self, fit, wanted + start, in + start, smaller(n - start, BLOCK));
    bool is_solved = equations_solve_ridge(fit->equations, coefficients, RIDGE);
    for (size_t t = 0; t < self->count; t++)
        self->terms[t].coefficient = coefficients[t];
    object_destroy(fit);
    return is_solved || fail(error, "the recordings say too little of the amplifier's memory");
}
