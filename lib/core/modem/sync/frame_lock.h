/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's place in the samples, and how to bring its symbols to bins. */
#pragma once

#include "channel/drift.h"
#include "channel/motion.h"
#include "modem/frame/levels.h"
#include "modem/frame/scattered.h"

typedef struct declip_frame_lock {
    const declip_complex *origin; /* the window on the preamble's first copy */
    declip_complex dc;
    float scale;      /* brings the preamble to unit power */
    double frequency; /* the carrier offset, in radians a sample */
    bool is_mirrored; /* I and Q are swapped. The DC and the frequency are those of the samples as they are */
    double snr_db;
    drift state; /* at the preamble's middle if the frame has segments, else at the header's last symbol */
    long room;   /* samples that may be read past the last symbol's window */
    declip_packet_header header;
    frame_levels levels;

    /* Version 3 has its origin where it would be behind a preamble. */
    double clock_error; /* our samples for each of the sender's, less 1, on average */
    displacement displacements[MOST_SCATTERED_SYMBOLS];
    float noise_scales[MOST_SCATTERED_SYMBOLS]; /* above 1 for the symbols that a crash has hit */
    bool is_displaced;
} frame_lock;

/* What is known of a frame once its header is read. Bins are channel * clipped + noise. */
typedef struct sighting {
    frame_lock lock;
    declip_complex *channel;
    float noise_power;
} sighting;

/* What a search came upon. A bad header follows a signal that is surely ours. */
typedef enum search_result { FOUND_NOTHING, FOUND_BAD_HEADER, FOUND_HEADER } search_result;

/* Where the window of symbol `index` starts, from the origin. The header's first symbol is number 0. */
static inline long symbol_window(const declip_frame_format *format, size_t index)
{
    return (long)(2 * format->bins + format->prefix + index * format->stride);
}

/* The same in symbols, from the middle of the preamble to the middle of a window. */
static inline double window_time(const declip_frame_format *format, long start)
{
    return ((double)start - (double)format->bins / 2) / (double)format->stride;
}

static inline double symbol_time(const declip_frame_format *format, size_t index)
{
    return window_time(format, symbol_window(format, index));
}

/* The sender's, in carriers. */
double lock_carrier_offset(const frame_lock *lock, const declip_frame_format *format);

/* How much faster the sender's clock runs, if the phase's slope over the bins grows so much each symbol. */
double drift_ppm(const declip_frame_format *format, double slope_rate);

/* The window follows the sender's clock by whole samples. */
long window_slip(const frame_lock *lock, const drift *state, const declip_frame_format *format);

typedef struct window_reader {
    const declip_frame_format *format;
    const fft *plans;
    declip_complex *turned, *term;
} window_reader;

void window_reader_init(window_reader *self, arena *memory, const declip_frame_format *format);

/* The bins of the window that starts `start` samples from the origin. They are read `slip` samples later, and
 * their phases turned back as if they were not. `bins` is an arena array. It allows for the lock's
 * displacements. */
void window_read(window_reader *self, const frame_lock *lock, declip_complex *bins, long start, long slip);

/* The same from `samples` that stand in for that window's, and its inverse. */
void window_to_bins(window_reader *self, const frame_lock *lock, declip_complex *bins,
                    const declip_complex *samples, long start, long slip);
void window_to_samples(window_reader *self, const frame_lock *lock, declip_complex *samples,
                       const declip_complex *bins, long start, long slip);

/* The bins that a DC gives in the first window, if it is 1 once scaled. Returns their factor in the second.
 */
declip_complex window_read_dc(window_reader *self, const frame_lock *lock, declip_complex *bins);
