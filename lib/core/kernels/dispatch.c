/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "kernels/kernels.h"

#include "support/error.h"

#include <stdlib.h>
#include <string.h>

/* A build may leave out the widest sets. */
#ifndef MOST_LANES
#define MOST_LANES MAX_LANES
#endif

extern const kernel_set kernels_avx512, kernels_avx2, kernels_sse2, kernels_neon, kernels_simd128,
    kernels_plain;

const kernel_set *kernels_at(size_t index)
{
    const kernel_set *sets[4];
    size_t count = 0;
#if defined(__x86_64__)
    bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (MOST_LANES >= 16 && has_avx2 && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512dq"))
        sets[count++] = &kernels_avx512;
    if (MOST_LANES >= 8 && has_avx2)
        sets[count++] = &kernels_avx2;
    sets[count++] = &kernels_sse2;
#elif defined(__aarch64__)
    sets[count++] = &kernels_neon;
#elif defined(__wasm_simd128__)
    sets[count++] = &kernels_simd128;
#endif
    sets[count++] = &kernels_plain;
    return index < count ? sets[index] : NULL;
}

const kernel_set *kernels_select(declip_error *error)
{
    const char *wanted = getenv("DECLIP_KERNELS");
    char names[64] = "";
    const kernel_set *set;
    for (size_t i = 0; (set = kernels_at(i)); i++) {
        if (!wanted || !*wanted || strcmp(wanted, set->name) == 0)
            return set;
        append_to_list(names, sizeof names, set->name);
    }
    return fail_null(error, "DECLIP_KERNELS is \"%.40s\": unset it, or name one that this CPU runs (%s)",
                     wanted, names);
}

const char *declip_kernels_in_use(declip_error *error)
{
    const kernel_set *set = kernels_select(error);
    return set ? set->name : NULL;
}

const char *declip_kernels_available(size_t index)
{
    const kernel_set *set = kernels_at(index);
    return set ? set->name : NULL;
}
