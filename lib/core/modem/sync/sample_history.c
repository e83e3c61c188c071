/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/sample_history.h"

#include <string.h>

void history_init(sample_history *self, arena *memory, const kernel_set *kernels, size_t capacity,
                  size_t lead)
{
    *self = (sample_history){kernels, ARENA_ARRAY(memory, declip_complex, capacity), .first = -(int64_t)lead};
}

void history_append(sample_history *self, const declip_complex *samples, size_t count)
{
    if (!count)
        return;
    self->padding += self->silence;
    self->silence = 0;
    self->kernels->copy_finite(self->samples + (self->end - self->first), samples, count);
    self->end += (int64_t)count;
}

void history_close(sample_history *self, size_t zeros)
{
    if (self->silence)
        return;
    memset(self->samples + (self->end - self->first), 0, zeros * sizeof *self->samples);
    self->silence = (int64_t)zeros;
    self->end += self->silence;
}

/* It waits until the move is worth it, so that small pushes do not each move a long frame. */
void history_forget(sample_history *self, int64_t place, size_t slack)
{
    int64_t spent = place - self->first, kept = self->end - place;
    if (spent < kept && spent < (int64_t)slack)
        return;
    memmove(self->samples, history_at(self, place), (size_t)kept * sizeof *self->samples);
    self->first = place;
}
