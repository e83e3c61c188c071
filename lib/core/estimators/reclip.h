/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Soft re-clipping: clips the tones' posterior means again, and subtracts the distortion that this makes, as
 * far as they can be trusted. It only cancels the distortion, where `ep` also reads the data from it. */
#pragma once

#include "clipping/two_stages.h"
#include "estimators/ep/ep_steps.h"

/* In place of ep_consult_samples. The message keeps Bussgang's slope, and gets a new offset and spread.
 * `variance` is the mean of the data tones' posterior variances, and `distortion` the first stage's power on
 * a tone. Units are those of estimators/method.h. */
void reclip_message(ep_message *message, two_stages *stages, const declip_complex *mean, float variance,
                    float distortion);
