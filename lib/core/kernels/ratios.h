/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vectors of log-likelihood ratios. They are 8 bits wide, so four times as many fit as floats do. */
#pragma once

#include "kernels/modem_kernels.h"
#include "kernels/vector.h"

/* clang-format off */
#if LANES >= 8
#define LLR_LANES 32
#define NATIVE_LLR(x86, arm, a, b) _mm256_##x86((__m256i)(a), (__m256i)(b))
#elif LANES == 4
#define LLR_LANES 16
#if defined(__SSE2__)
#define NATIVE_LLR(x86, arm, a, b) _mm_##x86((__m128i)(a), (__m128i)(b))
#elif defined(__aarch64__)
#define NATIVE_LLR(x86, arm, a, b) arm(a, b)
#endif
#else
#define LLR_LANES 1
#endif

typedef llr vllr __attribute__((vector_size(LLR_LANES)));
typedef uint8_t vsize __attribute__((vector_size(LLR_LANES))); /* of a ratio */
typedef llr vllr_of_floats __attribute__((vector_size(LANES)));

/* Sums and differences saturate. `excess` is a - b or else 0, and `half` rounds up. */
#ifdef NATIVE_LLR
INLINE vllr add_llr(vllr a, vllr b) { return (vllr)NATIVE_LLR(adds_epi8, vqaddq_s8, a, b); }
INLINE vllr subtract_llr(vllr a, vllr b) { return (vllr)NATIVE_LLR(subs_epi8, vqsubq_s8, a, b); }
INLINE vsize least_size(vsize a, vsize b) { return (vsize)NATIVE_LLR(min_epu8, vminq_u8, a, b); }
INLINE vsize most_size(vsize a, vsize b) { return (vsize)NATIVE_LLR(max_epu8, vmaxq_u8, a, b); }
INLINE vsize excess(vsize a, vsize b) { return (vsize)NATIVE_LLR(subs_epu8, vqsubq_u8, a, b); }
INLINE vsize half(vsize a) { return (vsize)NATIVE_LLR(avg_epu8, vrhaddq_u8, a, (vsize){0}); }
#else
/* `wrapped` has left the range, on the side of a's sign, wherever `overflow` is negative. */
INLINE vllr saturate(vllr wrapped, vllr a, vllr overflow) { return wrapped ^ ((wrapped ^ (a >> 7) ^ INT8_MAX) & (overflow >> 7)); }
INLINE vllr add_llr(vllr a, vllr b) { vllr sum = (vllr)((vsize)a + (vsize)b); return saturate(sum, a, ~(a ^ b) & (a ^ sum)); }
INLINE vllr subtract_llr(vllr a, vllr b) { vllr gap = (vllr)((vsize)a - (vsize)b); return saturate(gap, a, (a ^ b) & (a ^ gap)); }
INLINE vsize excess(vsize a, vsize b) { return (a - b) & (vsize)(a > b); }
INLINE vsize least_size(vsize a, vsize b) { return a - excess(a, b); }
INLINE vsize most_size(vsize a, vsize b) { return b + excess(a, b); }
INLINE vsize half(vsize a) { return a - (a >> 1); }
#endif

/* `signed_like` negates where `sign` is below 0. */
#if LANES >= 8
INLINE vsize size_of(vllr value) { return (vsize)_mm256_abs_epi8((__m256i)value); }
INLINE vllr signed_like(vllr value, vllr sign) { return (vllr)NATIVE_LLR(sign_epi8, , value, sign | 1); }
#else
INLINE vsize size_of(vllr value) { return least_size((vsize)value, -(vsize)value); }
INLINE vllr signed_like(vllr value, vllr sign) { return (value ^ (vllr)(sign < 0)) - (vllr)(sign < 0); }
#endif

INLINE vsize splat_size(uint8_t value) { return value - (vsize){0}; }
/* clang-format on */

INLINE vllr load_llr(const llr *from)
{
    vllr value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE void store_llr(llr *to, vllr value)
{
    memcpy(to, &value, sizeof value);
}

INLINE vfloat load_steps(const llr *from)
{
#if LANES == 8
    vmask whole = (vmask)_mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)from));
#else
    vllr_of_floats narrow;
    memcpy(&narrow, from, sizeof narrow);
    vmask whole = __builtin_convertvector(narrow, vmask);
#endif
    return __builtin_convertvector(whole, vfloat);
}

/* Rounds finite ratios that are in steps already. */
INLINE void store_steps(llr *to, vfloat steps)
{
    steps = at_most(at_least(steps, -LLR_SURE), LLR_SURE);
#if LANES == 8
    __m256i whole = _mm256_cvtps_epi32(steps);
    __m128i halves = _mm_packs_epi32(_mm256_castsi256_si128(whole), _mm256_extracti128_si256(whole, 1));
    __m128i narrow = _mm_packs_epi16(halves, halves);
#elif LANES == 4 && defined(__SSE2__)
    __m128i whole = _mm_cvtps_epi32(steps), halves = _mm_packs_epi32(whole, whole);
    __m128i narrow = _mm_packs_epi16(halves, halves);
#else
    /* Adding 1.5 * 2^23 leaves the nearest integer in the low bits. */
    vllr_of_floats narrow = __builtin_convertvector((vmask)(steps + 12582912.0f), vllr_of_floats);
#endif
    memcpy(to, &narrow, LANES);
}
