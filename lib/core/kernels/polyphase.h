/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The resampler's kernel. kernels.h says what it does. */
#include "kernels/kernels.h"
#include "kernels/vector.h"

/* Lane i of the result is the sum of the lanes of vectors[i], which are overwritten. Adding pairs in a tree
 * costs far less than summing each vector apart. */
INLINE vfloat sum_each_vector(vfloat *vectors)
{
    for (int count = LANES / 2; count > 0; count /= 2)
        for (int i = 0; i < count; i++) {
            vfloat a = vectors[2 * i], b = vectors[2 * i + 1];
            vectors[i] = SHUFFLE(a, b, EVEN_LANES) + SHUFFLE(a, b, ODD_LANES);
        }
    return vectors[0];
}

/* The filter that lies `share` of the way from one row of taps to the next, times the samples. */
INLINE vcomplex tap_products(const float *re, const float *im, const float *taps, size_t length, float share)
{
    vcomplex sum = {0};
    for (size_t start = 0; start < length; start += MAX_LANES) {
        vcomplex part = {0}; /* summed apart, so that few additions wait for each other */
        for (size_t offset = 0; offset < MAX_LANES; offset += LANES) {
            size_t i = start + offset;
            vfloat tap = load(taps + i);
            if (share != 0)
                tap += share * (load(taps + length + i) - tap);
            vcomplex product = times((vcomplex){load(re + i), load(im + i)}, tap);
            part = offset ? add(part, product) : product;
        }
        sum = add(sum, part);
    }
    return sum;
}

/* One output, still to be summed over the lanes. */
INLINE vcomplex polyphase_products(const float *re, const float *im, const polyphase_bank *bank,
                                   uint64_t time)
{
    const uint64_t phase = (time & UINT32_MAX) * bank->phases;
    const float *taps = bank->taps + (phase >> 32) * bank->length;
    re += time >> 32;
    im += time >> 32;
    if ((uint32_t)phase == 0) /* as at ratios of 8 and 1/8, which then take half the work */
        return tap_products(re, im, taps, bank->length, 0);
    return tap_products(re, im, taps, bank->length, (float)(uint32_t)phase * 0x1p-32f);
}

static void polyphase(declip_complex *out, const float *re, const float *im, const polyphase_bank *bank,
                      uint64_t time, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vfloat real[LANES], imaginary[LANES];
        for (size_t lane = 0; lane < LANES; lane++, time += bank->step) {
            vcomplex products = i + lane < n ? polyphase_products(re, im, bank, time) : (vcomplex){0};
            real[lane] = products.re;
            imaginary[lane] = products.im;
        }
        store_some(out + i, (vcomplex){sum_each_vector(real), sum_each_vector(imaginary)}, n - i);
    }
}
