/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/limiter/levels.h"

#include "support/numeric.h"

enum {
    CELL = 32,
    CELLS = LEVEL_STEP / CELL,
    MEMORY = 1 << 20, /* samples */

    /* In samples: a shorter change is passed over. A level that is too low does the more harm. */
    LASTING_RISE = 2048,
    LASTING_FALL = 8192,
};

static const float SPIKE_RATIO = 16, IDLE_RATIO = 1.0f / 32; /* to the level that a step sustains */
static const double QUIET_RATIO = 1.0 / 16;                  /* of an idle step to the signal */

/* Zeros do not count, which places a burst's edges exactly. */
static power_sum measure_cell(const declip_complex *samples, size_t n)
{
    enum { TOGETHER = 8 }; /* sums that the compiler can keep in vectors */
    float powers[CELL] = {0}, sums[TOGETHER] = {0}, energy = 0;
    int count = 0;
    for (size_t i = 0; i < n; i++)
        powers[i] = power_of(samples[i]);
    for (size_t i = 0; i < CELL; i++)
        count += powers[i] > 0;
    for (size_t i = 0; i < CELL; i += TOGETHER)
        for (size_t k = 0; k < TOGETHER; k++)
            sums[k] += powers[i + k];
    for (size_t k = 0; k < TOGETHER; k++)
        energy += sums[k];
    return (power_sum){energy, count};
}

static double mean_of(power_sum sum)
{
    return sum.count > 0 ? sum.energy / sum.count : 0;
}

static power_sum join(power_sum a, power_sum b)
{
    return (power_sum){a.energy + b.energy, a.count + b.count};
}

power_sum measure_step(const declip_complex *samples, size_t n)
{
    power_sum cells[CELLS], sum = {0};
    size_t count = divide_up(n, CELL);
    double sustained = 0; /* the most that three cells in a row all have */
    for (size_t i = 0; i < count; i++) {
        cells[i] = measure_cell(samples + i * CELL, smaller(CELL, n - i * CELL));
        if (i >= 2)
            sustained = clamp(clamp(cells[i].energy, 0, clamp(cells[i - 1].energy, 0, cells[i - 2].energy)),
                              sustained, INFINITY);
    }
    for (size_t i = 0; i < count; i++)
        if (sustained == 0 ||
            (cells[i].energy >= IDLE_RATIO * sustained && cells[i].energy <= SPIKE_RATIO * sustained))
            sum = join(sum, cells[i]);
    return sum;
}

/* By more than chance allows a Gaussian signal, and for a short while by more than its preambles would. */
static bool differ(power_sum a, power_sum b, double width, double short_while)
{
    if (a.count == 0 || b.count == 0)
        return false;
    double slack = a.count < short_while || b.count < short_while ? 0.15 : 0.01;
    return fabs(log(mean_of(a) / mean_of(b))) > slack + 4.5 * sqrt((1 / a.count + 1 / b.count) / width);
}

/* The steps from the first on, in runs that double in length, up to a run at another level. */
static power_sum sum_ahead(const power_sum *steps, size_t count, double least_mean, double width)
{
    power_sum sum = {0}, run = {0};
    for (size_t i = 0; i < count; i++) {
        if (steps[i].energy >= least_mean * steps[i].count)
            run = join(run, steps[i]);
        if (run.count < sum.count && i + 1 < count)
            continue;
        if (!differ(sum, run, width, INFINITY))
            sum = join(sum, run);
        else if (run.count >= LASTING_RISE)
            break;
        else if (i + 1 < count)
            continue;
        run = (power_sum){0};
    }
    return sum;
}

/* Whether all that lies ahead is far quieter, and is too long for a gap between bursts. */
static bool has_fallen(const power_sum *steps, size_t count, double level)
{
    for (size_t i = 0; i < count; i++)
        if (steps[i].count == 0 || mean_of(steps[i]) >= QUIET_RATIO * level)
            return false;
    return count == STEPS_AHEAD;
}

/* Whether the level ahead has taken over from the past one by this step. */
static bool has_arrived(power_sum past, power_sum ahead, const power_sum *steps, size_t count)
{
    power_sum near = {0};
    for (size_t i = 0; i < count && near.count < LASTING_RISE; i++)
        near = join(near, steps[i]);
    double share = log(mean_of(near) / mean_of(past)) / log(mean_of(ahead) / mean_of(past));
    double middle = sqrt(mean_of(past) * mean_of(ahead));
    if (mean_of(ahead) > mean_of(past))
        return share > 0.8 && mean_of(steps[0]) > middle && ahead.count >= LASTING_RISE;
    return share > 0.8 && mean_of(steps[0]) < middle && ahead.count >= LASTING_FALL;
}

void follow_level(level_follower *self, const power_sum *steps, size_t count, double width)
{
    /* A burst may start in a step's last cells, where only the next step shows it. */
    double loudest = fmax(mean_of(steps[0]), count > 1 && steps[1].count >= 2 * CELL ? mean_of(steps[1]) : 0);
    double jump = 1 + fmax(2, 8 / sqrt(width * LEVEL_STEP));
    self->has_jumped = loudest > jump * self->level || has_fallen(steps, count, self->level);
    if (self->has_jumped) {
        self->past = (power_sum){0};
        self->level = loudest;
    }
    if (self->level == 0)
        return;
    double least_mean = (self->has_jumped ? 1 / jump : QUIET_RATIO) * self->level;
    power_sum ahead = sum_ahead(steps, count, least_mean, width);
    bool is_changing = differ(self->past, ahead, width, LASTING_FALL),
         is_on = mean_of(steps[0]) >= least_mean;
    if (is_changing && is_on && has_arrived(self->past, ahead, steps, count)) {
        self->past = (power_sum){0};
        is_changing = false;
    }
    power_sum all = is_changing ? self->past : join(self->past, ahead);
    self->level = all.count > 0 ? mean_of(all) : self->level;
    self->samples = all.count;
    if (is_on && !differ(all, steps[0], width, LASTING_FALL)) {
        double kept = 1 - steps[0].count / MEMORY;
        self->past = join((power_sum){kept * self->past.energy, kept * self->past.count}, steps[0]);
    }
}
