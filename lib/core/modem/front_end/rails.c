/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/front_end/rails.h"

#include "support/numeric.h"

/* Of the distance between the extremes. A sharp rail is narrower than one step of an 8-bit converter. Weak
 * noise also sits on its extremes, but then has no steps so near inside them. */
static const float RAIL_WIDTH = 0.001f, NEAR_RAIL = 0.05f;

/* The squareness of a signal that did not saturate is about 1 / sqrt(count) by chance. */
static const float LEAST_SQUARENESS = 0.22f, SIGNIFICANCE = 5;
static const float OFF_CENTRE = 0.1f; /* of the distance between the extremes */

/* The limits lie so many of the blur's deviations inside the rails. */
static const float BLUR_MARGIN = 1.4f;

enum { LEAST_ON_RAILS = 6, LEVELS = 64, AT_ONCE = 8 /* running sums, which lets the compiler use vectors */ };

typedef struct span {
    float middle[2], radius[2]; /* of I and of Q */
} span;

static span find_span(const float *values, size_t count)
{
    float lows[AT_ONCE], highs[AT_ONCE];
    for (size_t lane = 0; lane < AT_ONCE; lane++)
        lows[lane] = highs[lane] = values[lane];
    for (size_t i = 0; i < count; i += AT_ONCE)
        for (size_t lane = 0; lane < AT_ONCE; lane++) {
            lows[lane] = values[i + lane] < lows[lane] ? values[i + lane] : lows[lane];
            highs[lane] = values[i + lane] > highs[lane] ? values[i + lane] : highs[lane];
        }
    for (size_t lane = 2; lane < AT_ONCE; lane++) {
        lows[lane % 2] = fminf(lows[lane % 2], lows[lane]);
        highs[lane % 2] = fmaxf(highs[lane % 2], highs[lane]);
    }
    return (span){{(highs[0] + lows[0]) / 2, (highs[1] + lows[1]) / 2},
                  {(highs[0] - lows[0]) / 2, (highs[1] - lows[1]) / 2}};
}

/* Rails at this share of the way from the middle to the extremes. */
static rails rails_at(const float *values, size_t count, const span *range, float reach)
{
    rails found = {.level = (range->radius[0] + range->radius[1]) / 2};
    for (size_t part = 0; part < 2; part++) {
        found.low[part] = range->middle[part] - reach * range->radius[part];
        found.high[part] = range->middle[part] + reach * range->radius[part];
    }
    unsigned beyond = 0;
    for (size_t i = 0; i < count; i += 2)
        for (size_t part = 0; part < 2; part++)
            beyond += (unsigned)(values[i + part] <= found.low[part]) |
                      (unsigned)(values[i + part] >= found.high[part]);
    found.share = (float)beyond / (float)count;
    return found;
}

static float sum_of_four(const float *sums)
{
    return sums[0] + sums[1] + sums[2] + sums[3];
}

/* It is 0 if the mean of every fourth sample is far from the middle. Then an impulse has made the extremes,
 * or a tone at a quarter of the rate has made the corners. */
static float squareness(const float *values, size_t count, const span *range)
{
    float fourth[AT_ONCE / 2] = {0}, power[AT_ONCE / 2] = {0}, res[AT_ONCE / 2] = {0}, ims[AT_ONCE / 2] = {0};
    float scale = 1 / (range->radius[0] + range->radius[1]);
    for (size_t i = 0; i < count; i += AT_ONCE)
        for (size_t lane = 0; lane < AT_ONCE / 2; lane++) {
            float re = (values[i + 2 * lane] - range->middle[0]) * scale,
                  im = (values[i + 2 * lane + 1] - range->middle[1]) * scale;
            float size = re * re + im * im;
            res[lane] += re;
            ims[lane] += im;
            power[lane] += size * size;
            fourth[lane] += 8 * re * re * im * im - size * size;
        }
    bool is_centred = true;
    for (size_t lane = 0; lane < AT_ONCE / 2; lane++)
        is_centred &= hypotf(res[lane], ims[lane]) < OFF_CENTRE * (float)(count / AT_ONCE);
    return is_centred ? sum_of_four(fourth) / sum_of_four(power) : 0;
}

/* The rails are the mode of the outer values. Only the blur lies beyond them, which shows its deviation. */
static rails find_blurred_rails(const float *values, size_t count, const span *range)
{
    float counts[LEVELS + 2] = {0}, top = 0, outside = 0, moment = 0;
    float scales[2] = {LEVELS / range->radius[0], LEVELS / range->radius[1]};
    for (size_t i = 0; i < count; i++)
        counts[(size_t)clamp(fabsf(values[i] - range->middle[i % 2]) * scales[i % 2], 0, LEVELS - 1)]++;
    size_t mode = 0;
    for (size_t level = LEVELS / 2; level < LEVELS; level++) {
        float density = counts[level - 1] + 2 * counts[level] + counts[level + 1];
        mode = density >= top ? level : mode;
        top = fmaxf(top, density);
    }
    for (size_t level = mode; level < LEVELS; level++) {
        outside += counts[level] * (level == mode ? 0.5f : 1);
        moment += counts[level] * (float)((level - mode) * (level - mode));
    }
    float blur = sqrtf(moment / (outside + 1)) + 0.5f;
    rails found = rails_at(values, count, range, ((float)mode - BLUR_MARGIN * blur) / LEVELS);
    found.blur = blur / LEVELS;
    found.level *= (float)(mode + 1) / LEVELS;
    return found;
}

rails find_rails(const declip_complex *samples, size_t sample_count, double rate_ratio)
{
    const float *values = (const float *)samples;
    size_t count = 2 * sample_count / AT_ONCE * AT_ONCE;
    if (!count)
        return (rails){0};
    span range = find_span(values, count);
    if (!(fminf(range.radius[0], range.radius[1]) > 1e-15f))
        return (rails){0};
    rails sharp = rails_at(values, count, &range, 1 - 2 * RAIL_WIDTH);
    float near = rails_at(values, count, &range, 1 - 2 * NEAR_RAIL).share - sharp.share;
    if (!(near > 0))
        return (rails){0};
    sharp.is_sharp = sharp.share > near / 2 && sharp.share * (float)count > LEAST_ON_RAILS;
    if (sharp.is_sharp)
        return sharp;
    float shape = squareness(values, count, &range),
          by_chance = sqrtf((float)fmax(rate_ratio, 1) / (float)sample_count);
    bool is_square = shape > fmaxf(LEAST_SQUARENESS, SIGNIFICANCE * by_chance);
    rails blurred = is_square ? find_blurred_rails(values, count, &range) : (rails){0};
    blurred.squareness = shape;
    return blurred;
}

float unsaturated_deviation(const rails *limits)
{
    float low = 0, high = 4; /* the limit, in deviations. By bisection */
    for (int step = 0; step < 16; step++) {
        float middle = (low + high) / 2;
        if (erfcf(middle / (float)M_SQRT2) > limits->share)
            low = middle;
        else
            high = middle;
    }
    return (limits->high[0] - limits->low[0] + limits->high[1] - limits->low[1]) / 4 / high;
}

/* The mean is the inverse of Mills' ratio. */
tail_moments normal_tail(float bound)
{
    float mean = bound > 5
                     ? bound + 1 / (bound + 2 / bound)
                     : sqrtf(2 / (float)M_PI) * expf(-bound * bound / 2) / erfcf(bound / (float)M_SQRT2);
    return (tail_moments){mean, fmaxf(1 - mean * (mean - bound), 0)};
}
