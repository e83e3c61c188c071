/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Makes a frame's samples. */
/* Parameters:
 *   samples  room for declip_frame_samples() samples
 *   bits     declip_frame_code_bits() bytes, each 0 or 1; or NULL
 */
#ifndef DECLIP_TRANSMITTER_H
#define DECLIP_TRANSMITTER_H

#include <declip/frame.h>

/* Every symbol's true peak is held to this amplitude, so a lower PAPR gives a higher mean power. */
#define DECLIP_TRANSMIT_PEAK 0.9

/* One object serves one thread. */
typedef struct declip_transmitter declip_transmitter;

DECLIP_API declip_transmitter *declip_transmitter_create(const declip_frame_format *format,
                                                         uint64_t pattern_seed, declip_error *error);
DECLIP_API void declip_transmitter_destroy(declip_transmitter *transmitter);

/* Writes declip_frame_samples() samples, for a header that passes declip_frame_check. `bits` are the
 * frame's declip_frame_code_bits(), or NULL for the pattern. */
DECLIP_API void declip_transmitter_execute(declip_transmitter *transmitter, declip_complex *samples,
                                           const declip_frame_header *header, const uint8_t *bits);

#endif
