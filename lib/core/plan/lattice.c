/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Square and cross QAM can be weighed one axis at a time, which takes far fewer exponentials. */
#include "plan/labelling.h"
#include "plan/plan_internal.h"

#include "support/numeric.h"

static const float SAME_LEVEL = 1e-6f;

/* The distinct levels on one axis, and the number of points on each. */
typedef struct census {
    axis_levels levels;
    size_t points_on[MAX_AXIS_LEVELS];
} census;

static float coordinate(declip_complex point, int axis)
{
    return axis ? cimagf(point) : crealf(point);
}

/* `levels->count` if it is not there. */
static size_t find_level(const axis_levels *levels, float value)
{
    size_t l = 0;
    while (l < levels->count && fabsf(levels->at[l] - value) > SAME_LEVEL)
        l++;
    return l;
}

static bool take_census(census *result, const declip_complex *points, size_t count, int axis)
{
    for (size_t p = 0; p < count; p++) {
        size_t l = find_level(&result->levels, coordinate(points[p], axis));
        if (l == MAX_AXIS_LEVELS)
            return false;
        if (l == result->levels.count)
            result->levels.at[result->levels.count++] = coordinate(points[p], axis);
        result->points_on[l]++;
    }
    return true;
}

static void insert_level(axis_levels *levels, float value)
{
    size_t l = levels->count++;
    for (; l && levels->at[l - 1] > value; l--)
        levels->at[l] = levels->at[l - 1];
    levels->at[l] = value;
}

void lattice_describe(lattice *result, const declip_complex *points, size_t count)
{
    *result = (lattice){.points = points, .count = count};
    census axes[2] = {0};
    if (!take_census(&axes[0], points, count, 0) || !take_census(&axes[1], points, count, 1))
        return;

    /* An inner level meets every level of the other axis. */
    for (int axis = 0; axis < 2; axis++)
        for (size_t l = 0; l < axes[axis].levels.count; l++) {
            bool is_inner = axes[axis].points_on[l] == axes[1 - axis].levels.count;
            axis_levels *group = is_inner ? &result->inner[axis] : &result->outer[axis];
            insert_level(group, axes[axis].levels.at[l]);
        }

    size_t pairs = axes[0].levels.count * axes[1].levels.count;
    size_t corners = result->outer[0].count * result->outer[1].count;
    result->separable = result->inner[0].count && result->inner[1].count && count == pairs - corners &&
                        !result->outer[0].count == !result->outer[1].count;
}

void labelling_describe(labelling *result, const declip_complex *points, unsigned bits)
{
    *result = (labelling){.points = points, .bits = bits};
    if (bits % 2 || bits > 2 * MAX_AXIS_BITS)
        return;
    size_t side = (size_t)1 << bits / 2;
    for (size_t l = 0; l < side; l++)
        result->levels[l] = cimagf(points[l]);
    result->is_square = true;
    for (size_t p = 0; p < side * side; p++)
        result->is_square &=
            cabsf(points[p] - complex_of(result->levels[p / side], result->levels[p % side])) < SAME_LEVEL;
}
