/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kernels that clip and equalize. kernels.h says what each does. */
#include "kernels/kernels.h"
#include "kernels/vector.h"

#include <float.h>

static long suppress_peaks(declip_complex *clips, const declip_complex *x, float level, size_t n)
{
    vfloat count = {0}, total = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex sample = load_unordered(x + i);
        vfloat power = only(unordered_lanes() < (int32_t)(n - i), norm(sample));
        vmask over = power > level * level;
        store_unordered(clips + i, times(sample, only(over, level * inverse_sqrt(power + TINY) - 1.0f)));
        count += only(over, splat(1));
        total += power;
    }
    return sum_lanes(total) <= FLT_MAX ? (long)sum_lanes(count) : -1;
}

static peak_excess measure_peaks(const declip_complex *x, float level, size_t n)
{
    vfloat sum = {0}, count = {0}, peak = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vfloat size = only(live_lanes(i, n), vsqrt(norm(load_complex(x + i))));
        sum += at_least(size - level, 0);
        count += only(size > level, splat(1));
        peak = vmax(peak, size);
    }
    return (peak_excess){sum_lanes(sum), sum_lanes(count), max_lanes(peak)};
}

static void add_weighted(declip_complex *out, const declip_complex *base, const declip_complex *change,
                         const float *weight, float scale, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex step = times(load_complex(change + i), scale * load(weight + i));
        store_some(out + i, add(load_some(base + i, n - i), step), n - i);
    }
}

static void equalize(declip_complex *out, const declip_complex *received, const declip_complex *channel,
                     float limit, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex y = load_some(received + i, n - i), h = load_some(channel + i, n - i);
        vcomplex ratio = times(correlate(y, h), 1.0f / norm(h));
        store_some(out + i, only_complex(norm(ratio) < limit, ratio), n - i);
    }
}

static void compensate(declip_complex *out, const declip_complex *equalized, const declip_complex *correction,
                       const float *keep, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex symbol = subtract(load_some(equalized + i, n - i), load_some(correction + i, n - i));
        store_some(out + i, only_complex((load(keep + i) > 0.0f) & (norm(symbol) <= FLT_MAX), symbol), n - i);
    }
}

static void wiener(declip_complex *out, const declip_complex *equalized, const float *gain, float scale,
                   size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vfloat strength = load(gain + i);
        store_complex(out + i, times(load_complex(equalized + i), scale * strength / (strength + 1.0f)));
    }
}

static float observe(declip_complex *out, float *gain, const declip_complex *equalized,
                     const declip_complex *channel, const float *passband, float scale, float limit, size_t n)
{
    vfloat total = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex y = load_some(equalized + i, n - i);
        vfloat strength = norm(load_some(channel + i, n - i));
        vmask seen = ((y.re != 0.0f) | (y.im != 0.0f)) & (norm(y) < limit) & (strength < 1e30f);
        strength = only(seen, strength * load(passband + i));
        store_complex(out + i, only_complex(seen, scaled(y, scale)));
        store(gain + i, strength);
        total += strength;
    }
    return sum_lanes(total);
}
