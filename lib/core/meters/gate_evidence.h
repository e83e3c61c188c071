/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whether a stream's quiet parts are gaps. A gap is silence or a noise floor, between bursts that hold their
 * level. The sidelobes of a multitone, the troughs of AM and the tails of a smooth pulse are none. */
#pragma once

#include "meters/power_histogram.h"

typedef enum quiet_kind { QUIET_WAVEFORM, QUIET_UNCLEAR, QUIET_GAPS } quiet_kind;

/* For the classes from `first` up to `valley`, against those above. */
quiet_kind judge_quiet(const power_histogram *histogram, size_t first, size_t valley);

/* Whether the stream is smooth pulses with next to nothing between them. */
bool is_pulse_train(const power_histogram *histogram);

/* For a stream whose level varies with no valley: whether its quieter half could be noise. */
bool may_hide_gaps(const power_histogram *histogram);
