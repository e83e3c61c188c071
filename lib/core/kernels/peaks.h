/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kernels of the peak canceller. kernels.h says what each does. */
#include "kernels/kernels.h"
#include "kernels/vector.h"

/* clang-format off */
#if LANES == 16
#define BLEND_LANES 0, 17, 2, 19, 4, 21, 6, 23, 8, 25, 10, 27, 12, 29, 14, 31
#define SWAP_LANES 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14
#elif LANES == 8
#define BLEND_LANES 0, 9, 2, 11, 4, 13, 6, 15
#define SWAP_LANES 1, 0, 3, 2, 5, 4, 7, 6
#elif LANES == 4
#define BLEND_LANES 0, 5, 2, 7
#define SWAP_LANES 1, 0, 3, 2
#endif
/* clang-format on */

/* Bit i is lane i. */
INLINE uint64_t bits_of_lanes(vmask when)
{
#if LANES == 16
    return _mm512_movepi32_mask((__m512i)when);
#elif LANES > 1 && defined(__SSE2__)
    return (uint64_t)NATIVE(movemask)((vfloat)when);
#else
    uint64_t bits = 0;
    for (int lane = 0; lane < LANES; lane++)
        bits |= (uint64_t)(when[lane] & 1) << lane;
    return bits;
#endif
}

/* `at` and `after` each hold LANES complex values as they lie in memory. Stores their powers in turn. */
INLINE void store_powers(float *powers, const vfloat at[2], const vfloat after[2])
{
#if LANES == 1
    store(powers, at[0] * at[0] + at[1] * at[1]);
    store(powers + 1, after[0] * after[0] + after[1] * after[1]);
#else
    for (size_t half = 0; half < 2; half++) {
        vfloat a = at[half] * at[half], b = after[half] * after[half];
        vfloat crossed = SHUFFLE(b, a, BLEND_LANES);
        store(powers + half * LANES, SHUFFLE(a, b, BLEND_LANES) + SHUFFLE(crossed, crossed, SWAP_LANES));
    }
#endif
}

/* The power at each sample, and halfway to the next. Both filters are symmetric. */
static void interpolate_powers(const peak_search *search, size_t n)
{
    const float *on = search->taps, *off = search->taps + PEAK_PHASES * PEAK_TAPS;
    vfloat on_1 = splat(on[2]), on_2 = splat(on[0]);
    vfloat off_0 = splat(off[4]), off_1 = splat(off[2]), off_2 = splat(off[0]);
    const float *samples = (const float *)search->samples;
    float *powers = search->powers;
    for (size_t i = 0; i < n; i += LANES) {
        vfloat at[2], after[2];
        for (size_t half = 0; half < 2; half++) {
            const float *x = samples + 2 * i + half * LANES;
            at[half] = load(x) + on_1 * (load(x - 2) + load(x + 2)) + on_2 * (load(x - 4) + load(x + 4));
            after[half] = off_0 * (load(x) + load(x + 2)) + off_1 * (load(x - 2) + load(x + 4)) +
                          off_2 * (load(x - 4) + load(x + 6));
        }
        store_powers(powers + 2 * i, at, after);
    }
    memcpy(powers - 2, powers + 2 * n - 2, 2 * sizeof *powers);
    memcpy(powers + 2 * n, powers, 2 * sizeof *powers);
}

/* Lists the powers that are above both neighbours and `floor`. No two are adjacent. */
static size_t list_maxima(int32_t *maxima, const float *powers, float floor, size_t n)
{
    enum { WORD = 64, AT_ONCE = 6 };
    size_t count = 0;
    uint64_t carry = 0;
    for (size_t start = 0; start < n; start += WORD) {
        uint64_t found = 0;
        for (size_t i = 0; i < WORD; i += LANES) {
            const float *power = powers + start + i;
            found |= bits_of_lanes(load(power) >= at_least(vmax(load(power - 1), load(power + 1)), floor))
                     << i;
        }
        if (n - start < WORD)
            found &= ((uint64_t)1 << (n - start)) - 1;
        uint64_t tied = found << 1 | carry;
        carry = found >> (WORD - 1);
        found &= ~tied;
        /* Several at a time, even past the last, since a loop of uneven length is mispredicted. */
        int32_t *next = maxima + count;
        count += (size_t)__builtin_popcountll(found);
        do
            for (int i = 0; i < AT_ONCE; i++, found &= found - 1)
                *next++ = (int32_t)start + __builtin_ctzll(found | (uint64_t)1 << (WORD - 1));
        while (found);
    }
    return count;
}

/* Turns each maximum's index into its place, from the cubic term and the parabola of five powers. */
static void refine_places(const peak_list *peaks, const float *powers)
{
    size_t count = peaks->count, stride = peaks->stride;
    float *rows = peaks->scratch;
    for (size_t i = 0; i < count; i++) {
        const float *power = powers + peaks->place[i];
        float near = power[1] - power[-1], far = power[2] - power[-2],
              bend = 2 * power[0] - power[1] - power[-1];
        rows[i] = near;
        rows[stride + i] = far;
        rows[2 * stride + i] = bend;
    }
    for (size_t i = 0; i < count; i += LANES) {
        vfloat near = load(rows + i), far = load(rows + stride + i), bend = load(rows + 2 * stride + i);
        /* The derivative is slope - bend t + twist t^2. These weights suit a band that fills half the rate.
         */
        vfloat slope = 0.7f * near - 0.1f * far, twist = 0.27f * far - 0.54f * near;
        vfloat shift = 2.0f * slope / (bend + vsqrt(at_least(bend * bend - 4.0f * slope * twist, 0)) + TINY);
        shift = at_most(at_least(shift, -1), 1);
        vmask index;
        memcpy(&index, peaks->place + i, sizeof index);
        vmask place = (index & live_lanes(i, count)) * (PEAK_PHASES / 2) +
                      __builtin_convertvector(shift * (0.5f * PEAK_PHASES) + (PEAK_PHASES + 0.5f), vmask);
        memcpy(peaks->place + i, &place, sizeof place);
    }
}

static float find_peaks(peak_list *peaks, const peak_search *search, float floor, size_t n)
{
    interpolate_powers(search, n);
    size_t count = peaks->count = list_maxima(peaks->place, search->powers, floor * floor, 2 * n);
    refine_places(peaks, search->powers);
    for (size_t i = 0; i < count; i++) {
        size_t place = (size_t)peaks->place[i];
        const two_samples *x = (const two_samples *)(search->samples + place / PEAK_PHASES - PEAK_TAPS / 2);
        const two_samples *taps = (const two_samples *)(search->taps + place % PEAK_PHASES * 2 * PEAK_TAPS);
        two_samples sum = x[0] * taps[0] + x[1] * taps[1] + x[2] * taps[2];
        sum += (two_samples){sum[2], sum[3], sum[2], sum[3]};
        memcpy(peaks->direction + i, &sum, sizeof *peaks->direction);
    }
    vfloat highest = {0};
    for (size_t i = 0; i < count; i += LANES) {
        vcomplex value = only_complex(live_lanes(i, count), load_complex(peaks->direction + i));
        vfloat inverse = inverse_sqrt(norm(value) + TINY), height = norm(value) * inverse;
        store_complex(peaks->direction + i, times(value, inverse));
        store(peaks->height + i, height);
        highest = vmax(highest, height);
    }
    return max_lanes(highest);
}

/* Row d - 1 of `coupling`: how far a unit pulse at each peak lowers the one d places on, and the reverse. */
static void couple_peaks(const peak_list *peaks, const peak_pulse *pulse, size_t stride)
{
    size_t count = peaks->count;
    for (size_t i = 0; i < count; i += LANES) {
        vmask here, there;
        memcpy(&here, peaks->place + i, sizeof here);
        vcomplex u = load_complex(peaks->direction + i);
        for (size_t d = 1; d <= PEAK_NEIGHBOURS; d++) {
            memcpy(&there, peaks->place + i + d, sizeof there);
            vmask lag = (there - here + PULSE_STEP / 2) / PULSE_STEP;
            vmask is_near = live_lanes(i + d, count) & (lag < (int32_t)pulse->length) & (lag >= 0);
            vcomplex v = load_complex(peaks->direction + i + d),
                     p = gather_complex(pulse->shape, lag & is_near);
            store(peaks->coupling + (d - 1) * stride + i,
                  only(is_near, dot(v, u) * p.re + cross(v, u) * p.im));
        }
    }
}

static const float *size_pulses(const peak_list *peaks, const peak_pulse *pulse, float level, int sweeps)
{
    size_t count = peaks->count, stride = peaks->stride;
    couple_peaks(peaks, pulse, stride);
    float *sizes = peaks->scratch, *next = sizes + stride, *steps = next + stride;
    for (size_t i = 0; i < count + PEAK_NEIGHBOURS; i += LANES) {
        vfloat row = splat(1);
        for (size_t d = 1; d <= PEAK_NEIGHBOURS; d++) {
            const float *coupling = peaks->coupling + (d - 1) * stride + i;
            row += vabs(load(coupling)) + vabs(load(coupling - d));
        }
        /* By Gershgorin's theorem, the sweeps converge with any step below 2 / row. */
        vfloat step = only(live_lanes(i, count), at_most(1.5f / row, 1));
        store(steps + i, step);
        store(sizes + i, only(live_lanes(i, count), step * at_least(load(peaks->height + i) - level, 0)));
        store(next + i, splat(0));
    }
    for (int sweep = 0; sweep < sweeps; sweep++) {
        for (size_t i = 0; i < count; i += LANES) {
            vfloat size = load(sizes + i), excess = load(peaks->height + i) - level - size, behind = {0};
            for (size_t d = 1; d <= PEAK_NEIGHBOURS; d++) {
                const float *coupling = peaks->coupling + (d - 1) * stride + i;
                excess -= load(coupling) * load(sizes + i + d);
                behind += load(coupling - d) * load(sizes + i - d);
            }
            store(next + i,
                  only(live_lanes(i, count), at_least(size + load(steps + i) * (excess - behind), 0)));
        }
        float *swap = sizes;
        sizes = next;
        next = swap;
    }
    return sizes;
}
