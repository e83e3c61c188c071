/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Works out why frames fail, from what their preambles show. */
#pragma once

#include <declip/modem.h>
#include <declip/receiver.h>

#include "channel/channel_fit.h"
#include "modem/sync/frame_lock.h"

/* One thread's means to examine a preamble. */
typedef struct diagnosis {
    const declip_frame_format *format;
    double rate_ratio;
    window_reader windows;
    channel_fit fit;
    const fft *both_copies;
    declip_complex *samples, *spectrum, *rough, *smooth;
} diagnosis;

/* `rate_ratio` is the input's sample rate over the modem's. */
void diagnosis_init(diagnosis *self, arena *memory, const declip_frame_format *format, double rate_ratio);

/* For a preamble whose header could not be read. DECLIP_NO_FAILURE if it shows no fault. */
declip_failure diagnose_preamble(diagnosis *self, const frame_lock *lock);

/* For a frame that has a preamble, and failed. */
declip_failure diagnose_frame(diagnosis *self, const declip_frame *frame);

/* Whether a failure only describes the frame, so that a known fault would explain it better. */
static inline bool is_vague(declip_failure failure)
{
    return failure == DECLIP_FAILURE_WEAK || failure == DECLIP_FAILURE_PAYLOAD;
}

enum { RECENT_FRAMES = 16 };

/* What became of the last frames. Zero it to start. */
typedef struct failure_log {
    declip_failure recent[RECENT_FRAMES];
    uint64_t frames;
} failure_log;

void failure_log_add(failure_log *self, declip_failure outcome);

/* The commonest failure, if there are too many to be chance, or if the stream has ended with nothing else. */
declip_failure failure_log_verdict(const failure_log *self, bool has_ended);
