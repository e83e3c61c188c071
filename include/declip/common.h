/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Types that every part of the C API shares. */
/* Parameters, in every header unless it says otherwise:
 *   error               where to put the reason for a failure, or NULL
 *   fft_len             the bins in a symbol
 *   cp_len              the cyclic prefix, in samples
 *   bins, symbol        one symbol, of fft_len bins with DC at fft_len / 2
 *   channel             fft_len complex gains, one for each bin
 *   variance            fft_len mean square errors, one for each bin
 *   labels              one constellation point's number for each data carrier
 *   clip_db             the first stage's threshold, in dB over the unclipped mean power
 *   peak_db             the second stage's limit on the true peak, in dB over the sent mean power; 0 for none
 *   noise_power         the variance of one received bin, not in dB
 *   seed, pattern_seed  any number; the same one gives the same draws
 *   index               a place in the list, from 0
 */
#ifndef DECLIP_COMMON_H
#define DECLIP_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The major version is the shared library's. It changes only if a struct's layout does. */
#define DECLIP_VERSION_MAJOR 3
#define DECLIP_VERSION_MINOR 0
#define DECLIP_VERSION_PATCH 0

/* For `#if`: whether these headers are of that version or a later one. */
#define DECLIP_VERSION_AT_LEAST(major, minor)                                                                \
    (DECLIP_VERSION_MAJOR * 1000 + DECLIP_VERSION_MINOR >= (major)*1000 + (minor))

#ifdef __cplusplus
#include <complex>
typedef std::complex<float> declip_complex;
#define DECLIP_API extern "C" __attribute__((visibility("default")))
#else
typedef float _Complex declip_complex;
#define DECLIP_API __attribute__((visibility("default")))
#endif

/* Why a call failed, as one sentence for the user. Any `error` argument may be NULL. */
typedef struct declip_error {
    char message[320];
} declip_error;

/* Every struct of options ends with this room. Later options take their places from it, and mean "as before"
 * when they are 0, so the struct keeps its size and a compiled program keeps working. Leave it zeroed. */
typedef uint64_t declip_spare[8];

/* The version of the library that was loaded, such as "1.0.0". */
DECLIP_API const char *declip_version(void);

/* The vector kernels in use: "avx512", "avx2", "sse2", "neon" or "plain". They are the best that the CPU
 * runs, unless the environment variable DECLIP_KERNELS names others. Returns NULL if it names a set that
 * is unknown or that this CPU lacks. */
DECLIP_API const char *declip_kernels_in_use(declip_error *error);

/* The kernel sets that this CPU runs, best first. Returns NULL past the last. */
DECLIP_API const char *declip_kernels_available(size_t index);

#endif
