/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The finder of <declip/receiver.h>, as the modem's own receiver uses it. */
#pragma once

#include <declip/receiver.h>

#include "modem/sync/frame_lock.h"

/* A frame and all that it points to, but for the samples. The owner provides the channel's fft_len values. */
typedef struct found_frame {
    declip_frame frame;
    frame_lock lock;
    declip_complex *channel;
} found_frame;

/* It reads headers up to `latest_version`, and takes at most about `intake` samples beyond those it needs. */
declip_finder *finder_create(const declip_frame_format *format, int latest_version, size_t intake,
                             declip_error *error);

/* The samples that the next push will take. */
size_t finder_room(declip_finder *self);

/* While it is pinned, pushes leave the frames that were taken where they are, and share one push's room. */
void finder_pin(declip_finder *self, bool is_pinned);

/* False if no frame has ended yet. One that was cut short has only the symbols that arrived. */
bool finder_take(declip_finder *self, found_frame *found);

/* The last preamble whose header could not be read, once only, or NULL. It lasts until the next call. */
const frame_lock *finder_take_unread(declip_finder *self);

/* Whether the last preamble was mirrored, and the samples that have come since the last frame ended. */
bool finder_is_mirrored(const declip_finder *self);
int64_t finder_idle_samples(const declip_finder *self);
