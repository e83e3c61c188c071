/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From samples to recovered symbols, knowing nothing of the channel, the timing or the noise.
 *
 * A finder works through the stream in order. The frames that it finds are independent, so demodulators on
 * several threads may share them out. */
/* Parameters:
 *   samples  `n` samples, at the modem's rate
 *   n        a number of samples
 */
#ifndef DECLIP_RECEIVER_H
#define DECLIP_RECEIVER_H

#include <declip/estimator.h>
#include <declip/frame.h>

/* A frame whose header was read. It lasts until the finder's next push or flush. */
typedef struct declip_frame {
    declip_frame_header header;
    size_t symbols;  /* in its payload */
    uint64_t offset; /* where in the stream it starts, to within the prefix */

    /* For the bins that a demodulator gives: bins = channel * clipped + noise. */
    const declip_complex *channel;
    float noise_power;

    const struct declip_frame_lock *lock; /* the demodulator's business */
} declip_frame;

typedef struct declip_finder_status {
    double level_db;       /* of the latest samples less their DC, over a full-scale tone */
    double snr_db;         /* of the last preamble, up to 45 dB. NaN until there is one */
    double carrier_offset; /* of the last preamble, in carriers */
    uint64_t frames_seen;  /* preambles */
    uint64_t bad_headers;
    uint64_t frames_lost; /* never seen, but missing from the counter */
} declip_finder_status;

/* One object serves one thread. */
typedef struct declip_finder declip_finder;

DECLIP_API declip_finder *declip_finder_create(const declip_frame_format *format, declip_error *error);
DECLIP_API void declip_finder_destroy(declip_finder *finder);

/* Returns how many of the `n` samples it took. Once declip_finder_next has returned no frames, that is at
 * least one. Samples that are not finite count as 0. */
DECLIP_API size_t declip_finder_push(declip_finder *finder, const declip_complex *samples, size_t n);

/* Ends the stream with silence, so that a frame cut short comes out too. Call it after declip_finder_next
 * has returned no frames. */
DECLIP_API void declip_finder_flush(declip_finder *finder);

/* Points `frames` at the next frames that have arrived whole, and returns their number. They replace those
 * of the call before. */
DECLIP_API size_t declip_finder_next(declip_finder *finder, const declip_frame **frames);

DECLIP_API declip_finder_status declip_finder_read(const declip_finder *finder);

/* Recovers a frame's symbols while it tracks gain, phase and clock drift. One object serves one thread. */
typedef struct declip_demodulator declip_demodulator;

DECLIP_API declip_demodulator *declip_demodulator_create(const declip_frame_format *format,
                                                         const declip_estimator_options *options,
                                                         declip_error *error);
DECLIP_API void declip_demodulator_destroy(declip_demodulator *demodulator);

DECLIP_API void declip_demodulator_start(declip_demodulator *demodulator, const declip_frame *frame);

/* The frame's next payload symbol, fft_len values in each array: as recovered, with its variance, and as
 * received but for the drift. Call it frame->symbols times at most. */
DECLIP_API void declip_demodulator_next(declip_demodulator *demodulator, declip_complex *symbol,
                                        float *variance, declip_complex *bins);

/* How much faster the sender's clock has run than ours, in parts per million. */
DECLIP_API double declip_demodulator_drift_ppm(const declip_demodulator *demodulator);

#endif
