/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Types that every part of the C API shares. */
#ifndef DECLIP_COMMON_H
#define DECLIP_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

/* The library's version, such as "1.0.0". */
DECLIP_API const char *declip_version(void);

/* The vector kernels in use: "avx512", "avx2", "sse2", "neon" or "plain". They are the best that the CPU
 * runs, unless the environment variable DECLIP_KERNELS names others. Returns NULL if it names a set that
 * is unknown or that this CPU lacks. */
DECLIP_API const char *declip_kernels_in_use(declip_error *error);

/* The kernel sets that this CPU runs, best first. Returns NULL past the last. */
DECLIP_API const char *declip_kernels_available(size_t index);

#endif
