/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a round does to one OFDM symbol. rounds.c says when. */
#pragma once

#include "modem/turbo/turbo.h"

#include <math.h>

static inline segment_row *own_row(turbo *self, size_t symbol)
{
    return &self->rows.rows[self->rows.anchors + symbol];
}

static inline size_t symbol_count(const turbo *self)
{
    return self->rows.count - self->rows.anchors;
}

static inline float unit_of(const turbo *self)
{
    return sqrtf((float)self->format->plan->point_power);
}

static inline bool uses_beliefs(recovery method)
{
    return method == RECOVER_BY_EP || method == RECOVER_BY_RECLIPPING;
}

/* Gives the row Bussgang's model of the clipping. */
void start_message(turbo *self, segment_row *row);

/* Gives the decoder each tone's soft value. */
void demap_row(turbo *self, size_t symbol, recovery method);

/* Takes each tone's posterior from the decoder, which has replied. Returns their mean variance. */
float weigh_row(turbo *self, size_t symbol);

/* Half a round of `ep`: from the beliefs to the samples, and back as a better line from x to what was sent.
 * The last two are columns of the schedule in rounds.c. */
void consult_samples(turbo *self, segment_row *row, float new_share, float worth_predicting);

/* Leaves the first stage's distortion in `equalized`, so only the leftover counts as noise. */
void equalize_row(turbo *self, const segment_row *row);

/* The soft values of the data tones, at the plan's scale. */
void export_symbol(const turbo *self, declip_complex *out, const segment_row *row);
