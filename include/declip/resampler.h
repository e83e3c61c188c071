/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Changes a stream's sample rate by any ratio, between the modem and a radio.
 *
 * In terms of the lower of the two rates, it is flat to 0.01 dB up to 0.43, and at least 75 dB down from
 * 0.545 on. So images and neighbours are rejected, and what little folds over lands beyond the carriers. */
/* Parameters:
 *   ratio  the output's sample rate over the input's
 *   in     `n` samples
 *   n      a number of input samples
 *   out    room for declip_resampler_room() samples
 */
#ifndef DECLIP_RESAMPLER_H
#define DECLIP_RESAMPLER_H

#include <declip/common.h>

/* A ratio lies between this and its inverse. */
#define DECLIP_MAX_RATE_RATIO 1024

/* One object serves one thread. */
typedef struct declip_resampler declip_resampler;

/* `ratio` is the output's rate over the input's. */
DECLIP_API declip_resampler *declip_resampler_create(double ratio, declip_error *error);
DECLIP_API void declip_resampler_destroy(declip_resampler *resampler);

/* In input samples: output k is the input as it was at time k / ratio - delay. */
DECLIP_API size_t declip_resampler_delay(const declip_resampler *resampler);

/* Room that is always enough for the output of `n` samples and of a flush after them. */
DECLIP_API size_t declip_resampler_room(const declip_resampler *resampler, size_t n);

/* Takes all `n` samples, and returns how many it wrote. The output does not depend on how the stream is cut
 * into calls. A value that is not finite is taken as 0. */
DECLIP_API size_t declip_resampler_execute(declip_resampler *resampler, declip_complex *out,
                                           const declip_complex *in, size_t n);

/* Ends the stream: writes all that is left in the filter, as if silence followed, and returns how many
 * samples that is. The resampler is then as new. */
DECLIP_API size_t declip_resampler_flush(declip_resampler *resampler, declip_complex *out);

#endif
