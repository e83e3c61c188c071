/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between bins and time samples, in the order and scale that plan.h states. */
/* Parameters:
 *   oversampling  samples for each bin
 *   samples       fft_len * oversampling samples
 *   lock, unlock  functions that take and release the program's lock
 */
#ifndef DECLIP_TRANSFORM_H
#define DECLIP_TRANSFORM_H

#include <declip/common.h>

/* One object serves one thread. */
typedef struct declip_transform declip_transform;

/* `fft_len` is even. A symbol has fft_len * oversampling samples, 2^22 at most. */
DECLIP_API declip_transform *declip_transform_create(int fft_len, int oversampling, declip_error *error);
DECLIP_API void declip_transform_destroy(declip_transform *transform);

DECLIP_API void declip_transform_to_time(declip_transform *transform, declip_complex *samples,
                                         const declip_complex *bins);

/* Drops whatever lies outside the fft_len bins. */
DECLIP_API void declip_transform_to_bins(declip_transform *transform, declip_complex *bins,
                                         const declip_complex *samples);

/* FFTW's planner is not thread-safe. A program that plans transforms of its own on other threads passes
 * the functions that take and release its lock, before it creates any object. The blocks pass GNU Radio's. */
DECLIP_API void declip_share_planner_lock(void (*lock)(void), void (*unlock)(void));

#endif
