/* SPDX-License-Identifier: GPL-3.0-or-later */
/* LANES floats at a time. The kernels are written once in these terms and compiled for each instruction
 * set; with one lane they are the plain version. Four lanes need only the compiler's vector extensions, so
 * they build for any CPU, WebAssembly among them. */
#pragma once

#include <declip/common.h>

#include <complex.h>
#include <math.h>
#include <string.h>

#if LANES > 1 && defined(__SSE2__)
#include <immintrin.h>
#elif LANES > 1 && defined(__aarch64__)
#include <arm_neon.h>
#endif

#define INLINE static inline __attribute__((always_inline))

typedef float vfloat __attribute__((vector_size(4 * LANES)));
typedef int32_t vmask __attribute__((vector_size(4 * LANES)));
typedef uint32_t vbits __attribute__((vector_size(4 * LANES)));
typedef struct vcomplex {
    vfloat re, im;
} vcomplex;

/* clang-format off */
#if LANES == 16
#define NATIVE(operation) _mm512_##operation##_ps
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif LANES == 8
#define NATIVE(operation) _mm256_##operation##_ps
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#elif LANES == 4
#if defined(__SSE2__)
#define NATIVE(operation) _mm_##operation##_ps
#elif defined(__aarch64__)
#define NATIVE(operation) v##operation##q_f32
#endif
#define LANE_NUMBERS 0, 1, 2, 3
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define ZIP_LOW 0, 4, 1, 5
#define ZIP_HIGH 2, 6, 3, 7
#else
#define LANE_NUMBERS 0
#define EVEN_LANES 0
#define ODD_LANES 1
#define ZIP_LOW 0
#define ZIP_HIGH 1
#endif

#if defined(__clang__)
#define SHUFFLE(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define SHUFFLE(a, b, order) __builtin_shuffle(a, b, (vmask){order})
#endif

INLINE vfloat splat(float value) { return value - (vfloat){0}; }
INLINE vfloat pick(vmask when, vfloat yes, vfloat no) { return (vfloat)((when & (vmask)yes) | (~when & (vmask)no)); }
INLINE vfloat only(vmask when, vfloat value) { return (vfloat)(when & (vmask)value); }
INLINE vfloat vabs(vfloat value) { return (vfloat)((vmask)value & INT32_MAX); }

#if LANES == 1
INLINE vfloat vmin(vfloat a, vfloat b) { return a[0] < b[0] ? a : b; }
INLINE vfloat vmax(vfloat a, vfloat b) { return a[0] > b[0] ? a : b; }
INLINE vfloat vsqrt(vfloat value) { return splat(sqrtf(value[0])); }
#elif defined(NATIVE)
INLINE vfloat vmin(vfloat a, vfloat b) { return NATIVE(min)(a, b); }
INLINE vfloat vmax(vfloat a, vfloat b) { return NATIVE(max)(a, b); }
INLINE vfloat vsqrt(vfloat value) { return NATIVE(sqrt)(value); }
#else
INLINE vfloat vmin(vfloat a, vfloat b) { return pick(a < b, a, b); }
INLINE vfloat vmax(vfloat a, vfloat b) { return pick(a > b, a, b); }
INLINE vfloat vsqrt(vfloat value)
{
    for (int lane = 0; lane < LANES; lane++)
        value[lane] = sqrtf(value[lane]);
    return value;
}
#endif

INLINE vfloat at_least(vfloat value, float floor) { return vmax(value, splat(floor)); }
INLINE vfloat at_most(vfloat value, float ceiling) { return vmin(value, splat(ceiling)); }

INLINE vcomplex add(vcomplex a, vcomplex b) { return (vcomplex){a.re + b.re, a.im + b.im}; }
INLINE vcomplex subtract(vcomplex a, vcomplex b) { return (vcomplex){a.re - b.re, a.im - b.im}; }
INLINE vcomplex times(vcomplex a, vfloat b) { return (vcomplex){a.re * b, a.im * b}; }
INLINE vcomplex scaled(vcomplex a, float b) { return times(a, splat(b)); }
INLINE vcomplex only_complex(vmask when, vcomplex a) { return (vcomplex){only(when, a.re), only(when, a.im)}; }

INLINE vcomplex splat_complex(declip_complex a) { return (vcomplex){splat(crealf(a)), splat(cimagf(a))}; }
INLINE vcomplex multiply(vcomplex a, vcomplex b) { return (vcomplex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

/* The real and imaginary parts of a * conj(b), and the whole. */
INLINE vfloat dot(vcomplex a, vcomplex b) { return a.re * b.re + a.im * b.im; }
INLINE vfloat cross(vcomplex a, vcomplex b) { return a.im * b.re - a.re * b.im; }
INLINE vcomplex correlate(vcomplex a, vcomplex b) { return (vcomplex){dot(a, b), cross(a, b)}; }
INLINE vfloat norm(vcomplex a) { return dot(a, a); }
/* clang-format on */

/* Keeps the length of a zero vector divisible. */
#define TINY 1e-30f

INLINE vfloat inverse_sqrt(vfloat value)
{
#if LANES == 16
    vfloat guess = _mm512_rsqrt14_ps(value);
    return guess * (1.5f - 0.5f * value * guess * guess);
#else
    return 1.0f / vsqrt(value);
#endif
}

INLINE float sum_lanes(vfloat value)
{
#if LANES == 16
    return _mm512_reduce_add_ps(value);
#elif LANES == 8
    __m128 four = _mm256_castps256_ps128(value) + _mm256_extractf128_ps(value, 1),
           two = four + _mm_movehl_ps(four, four);
    return two[0] + two[1];
#else
    float sum = 0;
    for (int lane = 0; lane < LANES; lane++)
        sum += value[lane];
    return sum;
#endif
}

INLINE declip_complex sum_complex(vcomplex value)
{
    return __builtin_complex(sum_lanes(value.re), sum_lanes(value.im));
}

INLINE float max_lanes(vfloat value)
{
#if LANES == 16
    return _mm512_reduce_max_ps(value);
#else
    float top = value[0];
    for (int lane = 1; lane < LANES; lane++)
        top = value[lane] > top ? value[lane] : top;
    return top;
#endif
}

/* A long chain of dependent steps leaves the CPU idle. Cut into stages, each done for a run of vectors in
 * turn, it lets several vectors be in flight at once. */
enum { RUN = 16 };

INLINE size_t vectors_in_run(size_t start, size_t count)
{
    size_t left = (count - start + LANES - 1) / LANES;
    return left < RUN ? left : RUN;
}

/* The lanes of the vector at `start` that lie below `count`. */
INLINE vmask live_lanes(size_t start, size_t count)
{
    const vmask lanes = {LANE_NUMBERS};
    return lanes < (int32_t)(count - start);
}

INLINE vfloat load(const float *from)
{
    vfloat value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE void store(float *to, vfloat value)
{
    memcpy(to, &value, sizeof value);
}

/* AVX2 shuffles slowly between the halves of a vector, so there the loads and stores sort the halves. */
INLINE vcomplex load_complex(const declip_complex *from)
{
    const float *parts = (const float *)from;
#if LANES == 8
    __m256 low = _mm256_loadu2_m128(parts + 8, parts), high = _mm256_loadu2_m128(parts + 12, parts + 4);
    return (vcomplex){_mm256_shuffle_ps(low, high, 0x88), _mm256_shuffle_ps(low, high, 0xDD)};
#else
    vfloat low = load(parts), high = load(parts + LANES);
    return (vcomplex){SHUFFLE(low, high, EVEN_LANES), SHUFFLE(low, high, ODD_LANES)};
#endif
}

INLINE void store_complex(declip_complex *to, vcomplex value)
{
    float *parts = (float *)to;
#if LANES == 8
    __m256 low = _mm256_unpacklo_ps(value.re, value.im), high = _mm256_unpackhi_ps(value.re, value.im);
    store(parts, _mm256_insertf128_ps(low, _mm256_castps256_ps128(high), 1));
    store(parts + LANES, _mm256_permute2f128_ps(low, high, 0x31));
#else
    store(parts, SHUFFLE(value.re, value.im, ZIP_LOW));
    store(parts + LANES, SHUFFLE(value.re, value.im, ZIP_HIGH));
#endif
}

/* The same with fewer shuffles, where no real array has to match. Lane i holds value unordered_lanes()[i]. */
#if LANES == 8
INLINE vmask unordered_lanes(void)
{
    return (vmask){0, 1, 4, 5, 2, 3, 6, 7};
}

INLINE vcomplex load_unordered(const declip_complex *from)
{
    vfloat low = load((const float *)from), high = load((const float *)from + LANES);
    return (vcomplex){_mm256_shuffle_ps(low, high, 0x88), _mm256_shuffle_ps(low, high, 0xDD)};
}

INLINE void store_unordered(declip_complex *to, vcomplex value)
{
    store((float *)to, _mm256_unpacklo_ps(value.re, value.im));
    store((float *)to + LANES, _mm256_unpackhi_ps(value.re, value.im));
}
#else
#define unordered_lanes() ((vmask){LANE_NUMBERS})
#define load_unordered load_complex
#define store_unordered store_complex
#endif

INLINE vcomplex gather_complex(const declip_complex *from, vmask places)
{
#if LANES == 16
    vfloat low = (vfloat)_mm512_i32gather_pd(_mm512_castsi512_si256((__m512i)places), from, 8);
    vfloat high = (vfloat)_mm512_i32gather_pd(_mm512_extracti64x4_epi64((__m512i)places, 1), from, 8);
    return (vcomplex){SHUFFLE(low, high, EVEN_LANES), SHUFFLE(low, high, ODD_LANES)};
#elif LANES == 8
    /* Each value moves as one double. A round trip through memory would stall the load that follows it. */
    __m256d halves[2];
    for (int half = 0, at = 0; half < 2; half++, at += 2) {
        double values[4];
        for (int i = 0; i < 4; i++)
            memcpy(&values[i], from + places[at + i % 2 + i / 2 * 4], sizeof *from);
        halves[half] = _mm256_setr_pd(values[0], values[1], values[2], values[3]);
    }
    return (vcomplex){_mm256_shuffle_ps((__m256)halves[0], (__m256)halves[1], 0x88),
                      _mm256_shuffle_ps((__m256)halves[0], (__m256)halves[1], 0xDD)};
#else
    declip_complex gathered[LANES];
    for (int lane = 0; lane < LANES; lane++)
        gathered[lane] = from[places[lane]];
    return load_complex(gathered);
#endif
}

/* For the caller's own arrays, which have no padding: `left` values remain. */
INLINE vcomplex load_some(const declip_complex *from, size_t left)
{
    if (__builtin_expect(left >= LANES, 1))
        return load_complex(from);
    declip_complex padded[LANES] = {0};
    memcpy(padded, from, left * sizeof *from);
    return load_complex(padded);
}

INLINE void store_some(declip_complex *to, vcomplex value, size_t left)
{
    if (__builtin_expect(left >= LANES, 1)) {
        store_complex(to, value);
    } else {
        declip_complex padded[LANES];
        store_complex(padded, value);
        memcpy(to, padded, left * sizeof *to);
    }
}
