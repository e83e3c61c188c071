/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Recovers symbols one by one, and follows their drift against its own decisions, clipped again. */
#pragma once

#include <declip/clipper.h>
#include <declip/estimator.h>

#include "channel/drift.h"

/* An estimator, with what it takes to clip its decisions again. */
typedef struct tracker {
    const declip_plan *plan;
    declip_estimator *estimator;
    declip_clipper *clipper;
    uint16_t *labels;
    declip_complex *reference;
    drift state;
} tracker;

/* Oracles are refused. It checks the arena. */
bool tracker_init(tracker *self, arena *memory, const declip_plan *plan,
                  const declip_estimator_options *options, declip_error *error);

/* Recovers the symbol that `seen` describes, whose `received` bins still have their drift, and learns from
 * it. `corrected` gets those bins without the drift. `variance` may be NULL. */
void tracker_recover(tracker *self, declip_complex *symbol, float *variance, declip_complex *corrected,
                     declip_observation seen);
