/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Kernels of the LASSO family and the greedy search. kernels.h says what each does. */
#include "kernels/functions.h"
#include "kernels/kernels.h"

static void oppose(declip_complex *direction, float *headroom, const declip_complex *x, float level, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex sample = load_complex(x + i);
        vfloat power = norm(sample), inverse = inverse_sqrt(power + TINY);
        store_complex(direction + i, times(sample, -inverse));
        store(headroom + i, level - power * inverse);
    }
}

static void pull_tones(declip_complex *step, const declip_complex *spectrum, const declip_complex *wanted,
                       const float *share, float scale, bool capped, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex gap = subtract(load_complex(wanted + i), scaled(load_complex(spectrum + i), scale));
        vfloat part = load(share + i);
        if (capped)
            part = at_most(part * inverse_sqrt(norm(gap) + TINY), 1);
        store_complex(step + i, times(gap, scale * part));
    }
}

static float shrink_samples(const shrinkage *arrays, size_t n)
{
    const shrinkage work = *arrays;
    vfloat distance = {0};
    for (size_t i = 0; i < n; i += LANES) {
        vcomplex state = load_complex(work.state + i);
        vcomplex gap = add(subtract(load_complex(work.solution + i), state), load_complex(work.step + i));
        state = add(state, scaled(gap, work.relaxation));
        distance += only(live_lanes(i, n), norm(gap));

        vfloat threshold = load(work.threshold + i);
        vcomplex solution;
        if (work.direction) {
            vcomplex direction = load_complex(work.direction + i);
            solution = times(direction, at_least(dot(state, direction) - threshold, 0));
        } else {
            solution = times(state, at_least(1.0f - threshold * inverse_sqrt(norm(state) + TINY), 0));
        }
        store_complex(work.state + i, state);
        store_complex(work.solution + i, solution);
        store_complex(work.reflection + i, subtract(scaled(solution, 2), state));
    }
    return sum_lanes(distance);
}

static size_t count_below(const float *values, float limit, size_t n)
{
    vfloat count = {0};
    for (size_t i = 0; i < n; i += LANES)
        count += only(live_lanes(i, n) & (vabs(load(values + i)) < limit), splat(1));
    return (size_t)sum_lanes(count);
}

static void gram_column(float *column, const declip_complex *gram, size_t grid, const uint32_t *samples,
                        const declip_complex *axes, size_t chosen, size_t n)
{
    vcomplex twice_axis = {splat(2 * crealf(axes[chosen])), splat(2 * cimagf(axes[chosen]))};
    for (size_t i = 0; i < n; i += LANES) {
        vmask lag;
        memcpy(&lag, samples + i, sizeof lag);
        lag -= (int32_t)samples[chosen];
        vcomplex entry = gather_complex(gram, live_lanes(i, n) & (lag + ((lag < 0) & (int32_t)grid)));
        vcomplex axis = load_complex(axes + i);
        store(column + i, dot(entry, correlate(axis, twice_axis)));
    }
}

static size_t greedy_score(const greedy_candidates *candidates)
{
    vfloat top = splat(-INFINITY), where = {0}, index = {LANE_NUMBERS};
    for (size_t i = 0; i < candidates->count; i += LANES, index += (float)LANES) {
        vfloat residual = load(candidates->residual + i), pivot = load(candidates->pivot + i);
        vmask open = live_lanes(i, candidates->count) & (pivot > 0.0f) & (residual > 0.0f);
        pivot = pick(open, pivot, splat(1));
        vfloat score = pick(open, residual * residual / pivot - vlog(pivot), splat(-INFINITY));
        store(candidates->score + i, score);
        where = pick(score > top, index, where);
        top = vmax(score, top);
    }
    return (size_t)max_lanes(only(top == max_lanes(top), where));
}

static void greedy_update(const greedy_candidates *candidates, float *factor, size_t stride, size_t depth,
                          size_t chosen)
{
    float inverse_root = 1 / sqrtf(candidates->pivot[chosen]);
    float explained = candidates->residual[chosen] * inverse_root;
    float *row = factor + depth * stride;
    for (size_t i = 0; i < candidates->count; i += LANES) {
        vfloat column = load(row + i);
        for (size_t k = 0; k < depth; k++)
            column -= factor[k * stride + chosen] * load(factor + k * stride + i);
        column *= inverse_root;
        store(row + i, column);
        store(candidates->pivot + i, load(candidates->pivot + i) - column * column);
        store(candidates->residual + i, load(candidates->residual + i) - column * explained);
    }
    candidates->pivot[chosen] = -1;
}
