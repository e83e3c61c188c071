/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Small scalar helpers. */
#pragma once

#include <declip/common.h>

#include <complex.h>
#include <math.h>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline declip_complex complex_of(float re, float im)
{
    return __builtin_complex(re, im);
}

static inline float power_of(declip_complex value)
{
    return crealf(value) * crealf(value) + cimagf(value) * cimagf(value);
}

/* Re(a * conj(b)) */
static inline float along(declip_complex a, declip_complex b)
{
    return crealf(a) * crealf(b) + cimagf(a) * cimagf(b);
}

static inline double mean_power(const declip_complex *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += power_of(values[i]);
    return sum / (double)count;
}

static inline declip_complex phasor(double radians)
{
    return complex_of((float)cos(radians), (float)sin(radians));
}

static inline bool is_finite(declip_complex value)
{
    return isfinite(crealf(value)) && isfinite(cimagf(value));
}

/* NaN becomes `low`. */
static inline double clamp(double value, double low, double high)
{
    return value > low ? (value < high ? value : high) : low;
}

/* The edge of Hann's and Tukey's windows. It rises from 0 to 1 as `share` does, and stays there. */
static inline double raised_cosine(double share)
{
    return pow(sin(M_PI / 2 * clamp(share, 0, 1)), 2);
}

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t divide_up(size_t a, size_t b)
{
    return (a + b - 1) / b;
}

/* The least number from `start` on that shares no factor with `other`. */
static inline size_t coprime_from(size_t start, size_t other)
{
    for (;; start++) {
        size_t a = start, b = other;
        while (b) {
            size_t rest = a % b;
            a = b;
            b = rest;
        }
        if (a == 1)
            return start;
    }
}

static inline double from_db(double db)
{
    return pow(10, db / 10);
}

static inline double to_db(double ratio)
{
    return 10 * log10(ratio);
}

/* Denormal numbers cost x86 a hundred cycles each. Returns the mode for restore_denormals. */
static inline unsigned flush_denormals(void)
{
#if defined(__SSE2__)
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
#else
    return 0;
#endif
}

static inline void restore_denormals(unsigned mode)
{
#if defined(__SSE2__)
    _mm_setcsr(mode);
#else
    (void)mode;
#endif
}
