/* SPDX-License-Identifier: GPL-3.0-or-later */
/* limiter_kernels.h says what each of these does. It follows peaks.h, for bits_of_lanes. */
#include "kernels/limiter_kernels.h"
#include "kernels/vector.h"

static void fill_grid(float *re, float *im, const declip_complex *samples, const float *taps)
{
    enum { TOGETHER = 4 }; /* sums that do not wait for each other */
    declip_complex halfway[GRID_SEGMENT];
    for (size_t i = 0; i < 2 * GRID_SEGMENT; i += TOGETHER * LANES) {
        vfloat sums[TOGETHER] = {0};
        for (size_t k = 0; k < HALFWAY_REACH; k++)
            for (size_t part = 0; part < TOGETHER; part++) {
                const float *x = (const float *)samples + i + part * LANES;
                sums[part] += taps[k] * (load(x - 2 * k) + load(x + 2 * k + 2));
            }
        memcpy((float *)halfway + i, sums, sizeof sums);
    }
    for (size_t i = 0; i < GRID_SEGMENT; i += LANES) {
        vcomplex on = load_complex(samples + i), off = load_complex(halfway + i);
        store_complex((declip_complex *)re + i, (vcomplex){on.re, off.re});
        store_complex((declip_complex *)im + i, (vcomplex){on.im, off.im});
    }
}

static void add_pulse(float *re, float *im, const float *pulse, declip_complex size, size_t n)
{
    vcomplex by = splat_complex(size);
    for (size_t i = 0; i < n; i += LANES) {
        vfloat shape_re = load(pulse + i), shape_im = load(pulse + n + i);
        store(re + i, load(re + i) + by.re * shape_re - by.im * shape_im);
        store(im + i, load(im + i) + by.re * shape_im + by.im * shape_re);
    }
}

INLINE vfloat halfway_from(const float *x, const float *taps)
{
    return taps[3] * (load(x) + load(x + 1)) + taps[2] * (load(x - 1) + load(x + 2)) +
           taps[1] * (load(x - 2) + load(x + 3)) + taps[0] * (load(x - 3) + load(x + 4));
}

/* The powers are taken at four times the rate, where a parabola through three of them is close. */
static size_t find_crests(int32_t *places, const float *re, const float *im, const float *taps, float floor)
{
    enum { POINTS = 2 * GRID_SEGMENT };
    declip_complex
        pairs[POINTS + 2 + LANES]; /* the powers on and after each point, from the one before the first */
    for (size_t i = 0; i < POINTS + 2; i += LANES) {
        vcomplex on = {load(re + i - 1), load(im + i - 1)};
        vcomplex off = {halfway_from(re + i - 1, taps), halfway_from(im + i - 1, taps)};
        store_complex(pairs + i, (vcomplex){norm(on), norm(off)});
    }
    const float *powers = (const float *)pairs + 2;
    size_t count = 0;
    for (size_t start = 0; start < 2 * POINTS; start += 64) {
        uint64_t found = 0;
        for (size_t i = 0; i < 64; i += LANES) {
            const float *power = powers + start + i;
            found |= bits_of_lanes((load(power) > at_least(load(power - 1), 0.9f * floor)) &
                                   (load(power) >= load(power + 1)))
                     << i;
        }
        for (; found; found &= found - 1) {
            int32_t index = (int32_t)start + __builtin_ctzll(found);
            const float *power = powers + index;
            float slope = power[1] - power[-1],
                  shift = 0.5f * slope / ((power[0] - power[1]) + (power[0] - power[-1]));
            places[count] = (int32_t)(((float)index + shift + 2) * (GRID_PHASES / 2) + 0.5f) - GRID_PHASES;
            count += power[0] + 0.25f * slope * shift >= floor;
        }
    }
    return count;
}

static const limiter_kernels limiter = {fill_grid, add_pulse, find_crests};
