/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The way of the samples to the finder: a meter and the blanker, the restorer and a resampler if the
 * radio has a rate of its own, and the excisor. */
#pragma once

#include <declip/resampler.h>

#include "modem/front_end/blanker.h"
#include "modem/front_end/excisor.h"
#include "modem/front_end/restorer.h"
#include "modem/sync/finder.h"

typedef struct front_end {
    double rate_ratio;
    blanker impulses;
    restorer converter;
    declip_resampler *resampler; /* NULL if the rates are the same, and the restorer is then unused too */
    declip_complex *resampled;
    excisor filter;
    declip_finder *finder;

    /* The meter looks at the input as it came, one stretch in several. */
    declip_complex *stretch;
    size_t meter_place, looks;
    float power, saturated;
} front_end;

/* The finder takes about `intake` samples at a time. */
bool front_end_init(front_end *self, arena *memory, const declip_frame_format *format, double rate_ratio,
                    size_t intake, declip_error *error);

/* Returns how many samples it took. */
size_t front_end_push(front_end *self, const declip_complex *samples, size_t n);
void front_end_flush(front_end *self);

/* From a place in the finder's stream to one in the input. */
uint64_t front_end_offset(const front_end *self, uint64_t offset);
