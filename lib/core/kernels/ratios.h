/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vectors of log-likelihood ratios. They are 16 bits wide, so twice as many fit as floats do. */
#ifndef KERNELS_RATIOS_H
#define KERNELS_RATIOS_H

#include "kernels/modem_kernels.h"
#include "kernels/vector.h"

/* clang-format off */
#if LANES >= 8
#define LLR_LANES 16
#elif LANES == 4
#define LLR_LANES 8
#else
#define LLR_LANES 1
#endif

typedef llr vllr __attribute__((vector_size(2 * LLR_LANES)));
typedef llr vllr_of_floats __attribute__((vector_size(2 * LANES)));

#if LANES >= 8
#define NATIVE_LLR(x86, arm, a, b) (vllr)_mm256_##x86((__m256i)(a), (__m256i)(b))
#elif LANES == 4 && defined(__SSE2__)
#define NATIVE_LLR(x86, arm, a, b) (vllr)_mm_##x86((__m128i)(a), (__m128i)(b))
#elif LANES == 4 && defined(__aarch64__)
#define NATIVE_LLR(x86, arm, a, b) (vllr)arm((int16x8_t)(a), (int16x8_t)(b))
#endif

INLINE vllr splat_llr(llr value) { return value - (vllr){0}; }

#ifdef NATIVE_LLR
INLINE vllr least_llr(vllr a, vllr b) { return NATIVE_LLR(min_epi16, vminq_s16, a, b); }
INLINE vllr most_llr(vllr a, vllr b) { return NATIVE_LLR(max_epi16, vmaxq_s16, a, b); }
#else
INLINE vllr least_llr(vllr a, vllr b) { return b ^ ((a ^ b) & (a < b)); }
INLINE vllr most_llr(vllr a, vllr b) { return b ^ ((a ^ b) & (a > b)); }
#endif

/* `excess` is a - b or else 0, for values that are not negative. `signed_like` negates where `sign` is below 0. */
#if LANES >= 8
INLINE vllr size_of(vllr value) { return (vllr)_mm256_abs_epi16((__m256i)value); }
INLINE vllr excess(vllr a, vllr b) { return NATIVE_LLR(subs_epu16, , a, b); }
INLINE vllr signed_like(vllr value, vllr sign) { return NATIVE_LLR(sign_epi16, , value, sign | 1); }
#else
INLINE vllr size_of(vllr value) { return most_llr(value, -value); }
INLINE vllr excess(vllr a, vllr b) { return most_llr(a, b) - b; }
INLINE vllr signed_like(vllr value, vllr sign) { return (value ^ (sign >> 15)) - (sign >> 15); }
#endif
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

INLINE vfloat load_ratios(const llr *from)
{
#if LANES == 8
    vmask whole = (vmask)_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)from));
#else
    vllr_of_floats narrow;
    memcpy(&narrow, from, sizeof narrow);
    vmask whole = __builtin_convertvector(narrow, vmask);
#endif
    return __builtin_convertvector(whole, vfloat) * (1.0f / LLR_UNIT);
}

/* From ratios that are in steps already. One that is not a number says nothing. */
INLINE void store_steps(llr *to, vfloat steps)
{
    steps = only(vabs(steps) >= 0.0f, at_most(at_least(steps, -LLR_SURE), LLR_SURE));
    vmask whole = __builtin_convertvector(steps, vmask);
#if LANES == 8
    __m128i narrow =
        _mm_packs_epi32(_mm256_castsi256_si128((__m256i)whole), _mm256_extracti128_si256((__m256i)whole, 1));
#else
    vllr_of_floats narrow = __builtin_convertvector(whole, vllr_of_floats);
#endif
    memcpy(to, &narrow, sizeof narrow);
}

#endif
