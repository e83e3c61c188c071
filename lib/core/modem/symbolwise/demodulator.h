/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <declip/receiver.h>

/* For frames with this constellation, as a mode numbers them. */
declip_demodulator *demodulator_create(const declip_frame_format *format, int constellation,
                                       const declip_estimator_options *options, declip_error *error);

declip_estimator *demodulator_estimator(declip_demodulator *self);
