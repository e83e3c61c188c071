/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/front_end/excisor.h"

#include "support/median.h"
#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum { GROUP = 32, LEAST_LENGTH = 256, SYMBOLS_A_WINDOW = 4, WINDOWS_UNSEEN = 7 };
static const double LEAST_OCCUPANCY = 0.6;

/* A bin is a spur if it is so far over the typical bin around it, and the cut widens until the bins are not.
 * A whole group is a neighbour if its mean is so far over the median group's, which no echo can cause. */
static const float SPUR = 50, SKIRT = 4, NEIGHBOUR = 25;

void excisor_init(excisor *self, arena *memory, const declip_frame_format *format)
{
    *self = (excisor){.kernels = format->plan->kernels, .spur_db = -INFINITY};
    if ((double)format->header_plan->options.data_count < LEAST_OCCUPANCY * (double)format->bins)
        return;
    size_t length = LEAST_LENGTH;
    while (length < SYMBOLS_A_WINDOW * format->bins)
        length *= 2;
    self->length = length;
    self->groups = length / GROUP;
    self->plans = fft_of_size(memory, length);
    ARENA_ARRAYS(memory, float, length, &self->window, &self->powers, &self->typical, &self->means,
                 &self->sorted);
    ARENA_ARRAYS(memory, declip_complex, length, &self->held, &self->windowed, &self->spectrum, &self->out,
                 &self->overlap);
    self->is_cut = ARENA_ARRAY(memory, uint8_t, length);
    for (size_t n = 0; self->window && n < length; n++)
        self->window[n] =
            (float)(raised_cosine(2 * (double)smaller(n, length - n) / (double)length) / (double)length);
}

/* A float's bits are nearly its logarithm, so their mean is nearly the geometric mean, which a spur hardly
 * moves. */
static void measure_groups(excisor *self)
{
    for (size_t group = 0; group < self->groups; group++) {
        uint32_t bits[GROUP], sum = 0;
        memcpy(bits, self->powers + group * GROUP, sizeof bits);
        for (size_t i = 0; i < GROUP; i++)
            sum += bits[i] / GROUP;
        memcpy(&self->typical[group], &sum, sizeof sum);
        volk_32f_accumulator_s32f(&self->means[group], self->powers + group * GROUP, GROUP);
        self->means[group] /= GROUP;
    }
}

static float median_group(excisor *self)
{
    return median_of(memcpy(self->sorted, self->means, self->groups * sizeof *self->means), self->groups);
}

/* Cuts the bins on one side of `bin`, until two in a row are under `level`. `step` is 1 or -1. */
static void cut_skirt(excisor *self, size_t bin, ptrdiff_t step, float level)
{
    size_t last = self->length - 1;
    for (size_t k = (bin + (size_t)step) & last; !self->is_cut[k]; k = (k + (size_t)step) & last) {
        if (!(fmaxf(self->powers[k], self->powers[(k + (size_t)step) & last]) > level))
            return;
        self->is_cut[k] = true;
    }
}

static void cut_around(excisor *self, size_t bin, float level)
{
    self->is_cut[bin] = true;
    cut_skirt(self, bin, 1, level);
    cut_skirt(self, bin, -1, level);
}

/* False if no bin stands out. */
static bool choose_bins(excisor *self)
{
    measure_groups(self);
    float median = median_group(self);
    bool is_any = false;
    memset(self->is_cut, 0, self->length);
    for (size_t group = 0, last = self->groups - 1; group <= last; group++) {
        float around = fmaxf(self->typical[(group + last) & last], self->typical[(group + 1) & last]);
        /* The geometric mean of a periodogram is 0.56 of its mean. */
        float typical = fmaxf(fmaxf(around, self->typical[group]), 0.56f * median);
        bool is_neighbour = self->means[group] > NEIGHBOUR * median;
        float level = is_neighbour ? NEIGHBOUR * median : SPUR * typical;
        for (size_t k = group * GROUP; self->means[group] * GROUP > level && k < (group + 1) * GROUP; k++)
            if (self->powers[k] > level) {
                cut_around(self, k, SKIRT * (is_neighbour ? median : typical));
                is_any = true;
            }
    }
    return is_any && median > 0;
}

/* Leaves only the bins that are cut in the spectrum. */
static void isolate_spurs(excisor *self)
{
    double cut = 0, rest = 0;
    size_t top = 0;
    for (size_t k = 0; k < self->length; k++) {
        cut += self->is_cut[k] ? self->powers[k] : 0;
        rest += self->is_cut[k] ? 0 : self->powers[k];
        top = self->is_cut[k] && self->powers[k] > self->powers[top] ? k : top;
        self->spectrum[k] = self->is_cut[k] ? self->spectrum[k] : 0;
    }
    self->spur_db = to_db(cut / rest);
    self->spur_frequency = (double)top / (double)self->length - (top >= self->length / 2);
}

/* Leaves what is to be subtracted in self->windowed. False if that is nothing. */
static bool examine_window(excisor *self)
{
    unsigned length = (unsigned)self->length;
    volk_32fc_32f_multiply_32fc(self->windowed, self->held, self->window, length);
    fft_forward(self->plans, self->spectrum, self->windowed);
    volk_32fc_magnitude_squared_32f(self->powers, self->spectrum, length);
    /* A DC fills these three bins alone, and the finder removes it with no loss of signal. */
    self->powers[0] = self->powers[1] = self->powers[length - 1] =
        fminf(self->powers[2], self->powers[length - 2]);
    self->spur_db = -INFINITY;
    if (!choose_bins(self))
        return false;
    isolate_spurs(self);
    fft_inverse(self->plans, self->windowed, self->spectrum);
    return true;
}

static sample_run release_held(excisor *self)
{
    size_t count = self->filled;
    for (size_t n = 0; self->is_active && n < self->length / 2; n++)
        self->held[n] -= self->overlap[n];
    self->filled = 0;
    self->is_active = false;
    return (sample_run){self->held, count};
}

static sample_run release_half(excisor *self)
{
    size_t half = self->length / 2;
    for (size_t n = 0; n < half; n++)
        self->out[n] = self->held[n] - self->windowed[n] - (self->is_active ? self->overlap[n] : 0);
    memcpy(self->overlap, self->windowed + half, half * sizeof *self->overlap);
    memcpy(self->held, self->held + half, half * sizeof *self->held);
    self->filled = half;
    self->is_active = true;
    return (sample_run){self->out, half};
}

sample_run excisor_take(excisor *self, sample_run *in)
{
    if (!self->length)
        return split_off(in, in->count);
    if (self->passing) {
        sample_run passed = split_off(in, self->passing);
        self->passing -= passed.count;
        return passed;
    }
    sample_run fresh = split_off(in, self->length - self->filled);
    self->kernels->copy_finite(self->held + self->filled, fresh.samples, fresh.count);
    self->filled += fresh.count;
    if (self->filled < self->length)
        return (sample_run){self->held, 0};
    if (examine_window(self))
        return release_half(self);
    /* A spur that was there a moment ago may only have dipped. */
    self->passing = self->is_active ? 0 : WINDOWS_UNSEEN * self->length;
    return release_held(self);
}

sample_run excisor_flush(excisor *self)
{
    return release_held(self);
}
