/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/limiter/solver.h"

#include "resampling/low_pass.h"
#include "support/numeric.h"

#include <string.h>

enum {
    SEGMENT = GRID_SEGMENT,
    LEAST_SILENCE = 4, /* zeros in a row */

    /* After so many visits a segment's pulses only grow, and aim ever lower, so that the work comes to an
       end. */
    PATIENT_VISITS = 16,
    MAX_VISITS = 160,

    /* Some thirty times the usual for a step. More is spent only on a limit that the band cannot reach. */
    MAX_WORK = 1 << 22,
    SUSPECT_WORK = MAX_WORK / 16,

    SPIKE_VISITS = 12,
    SPIKE_REACH = 16, /* points of the grid */
};

/* In shares of the limit: how far a peak may pass it, and what is too small a move to make or to look into.
 */
static const float TOLERANCE = 0.003f, LEAST_MOVE = 0.003f, LEAST_DRIFT = 0.004f;
static const float SPIKE_HEIGHT = 3;    /* limits */
static const float SPIKE_AIM = 0.5f;    /* likewise, since the grid cannot see all that rings near one */
static const float UNDERSHOOT = 0.002f; /* for each impatient visit */

/* Of the input's highest. A peak that has not been opened yet may be raised a little by its neighbours'
 * pulses. */
static const float DIVERGED_POWER = 1.5f;

static const float LEAST_POWER = 1e-30f; /* of a crest. The slopes around a lower one underflow */

void solver_init(crest_solver *self, arena *memory, const limiter_kernels *kernels, size_t capacity)
{
    self->kernels = kernels;
    pulse_init(&self->pulse, memory);
    self->segments = ARENA_ARRAY(memory, grid_segment, LIVE_SEGMENTS);
    self->samples = ARENA_ARRAY(memory, declip_complex, capacity);
    self->re = ARENA_ARRAY(memory, float, 2 * capacity);
    self->im = ARENA_ARRAY(memory, float, 2 * capacity);
    for (size_t k = 0; k < HALFWAY_REACH; k++)
        self->halfway_taps[k] = (float)low_pass_at((low_pass){0.5, 2 * HALFWAY_REACH, 4}, (double)k + 0.5);
    for (size_t phase = 0; phase < GRID_PHASES; phase++)
        for (size_t k = 0; k < GRID_TAPS; k++) {
            double time = (double)k - (GRID_TAPS / 2 - 1) - (double)phase / GRID_PHASES;
            self->grid_taps[phase][k] = (float)low_pass_at((low_pass){0.5, GRID_TAPS, 6.5}, time);
        }
}

static grid_segment *solver_segment(crest_solver *self, size_t place)
{
    return &self->segments[place / SEGMENT % LIVE_SEGMENTS];
}

static bool is_silent(const declip_complex *sample)
{
    size_t before = 0, after = 0;
    if (*sample != 0)
        return false;
    while (before < LEAST_SILENCE && *(sample - before - 1) == 0)
        before++;
    while (after < LEAST_SILENCE && sample[after + 1] == 0)
        after++;
    return before + 1 + after >= LEAST_SILENCE;
}

void solver_load(crest_solver *self, size_t end)
{
    for (size_t place = self->loaded; place < end; place += SEGMENT) {
        const float *parts = (const float *)(self->samples + place);
        int zeros = 0;
        for (size_t i = 0; i < 2 * SEGMENT; i++)
            zeros += parts[i] == 0;
        grid_segment *segment = solver_segment(self, place);
        segment->needs_refill = zeros >= 2;
        segment->pulse_count = 0;
        self->kernels->fill_grid(self->re + 2 * place, self->im + 2 * place, self->samples + place,
                                 self->halfway_taps);
    }
    self->loaded = end;
}

void solver_open(crest_solver *self, size_t place, float limit)
{
    grid_segment *segment = solver_segment(self, place);
    segment->limit = limit;
    segment->drift = INFINITY;
    segment->visits = 0;
}

void solver_settle(crest_solver *self)
{
    for (size_t i = 0; i < LIVE_SEGMENTS; i++)
        self->segments[i].pulse_count = 0;
}

static declip_complex sample_now(const crest_solver *self, size_t place)
{
    bool is_fixed = place < self->given || place >= self->filled || is_silent(self->samples + place);
    return is_fixed ? self->samples[place] : complex_of(self->re[2 * place], self->im[2 * place]);
}

/* Takes the pulses back off the samples that cannot change, and off the waveform between them. */
static void restore_fixed(crest_solver *self, size_t place)
{
    bool is_inside = place >= self->given + SEGMENT && place + 2 * SEGMENT <= self->filled;
    if (is_inside && !solver_segment(self, place - SEGMENT)->needs_refill &&
        !solver_segment(self, place)->needs_refill && !solver_segment(self, place + SEGMENT)->needs_refill)
        return;
    declip_complex now[SEGMENT + 2 * HALFWAY_REACH];
    for (size_t i = 0; i < COUNT_OF(now); i++)
        now[i] = sample_now(self, place - HALFWAY_REACH + i);
    self->kernels->fill_grid(self->re + 2 * place, self->im + 2 * place, now + HALFWAY_REACH,
                             self->halfway_taps);
}

static float between(const float *points, const float *taps)
{
    float sums[GRID_TAPS / 2];
    for (size_t k = 0; k < GRID_TAPS / 2; k++)
        sums[k] = points[k] * taps[k] + points[k + GRID_TAPS / 2] * taps[k + GRID_TAPS / 2];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* `place` counts phases from the buffer's start. */
static declip_complex value_at(const crest_solver *self, size_t place)
{
    size_t first = place / GRID_PHASES - (GRID_TAPS / 2 - 1);
    const float *taps = self->grid_taps[place % GRID_PHASES];
    return complex_of(between(self->re + first, taps), between(self->im + first, taps));
}

static void take_pulse(crest_solver *self, size_t place, declip_complex size)
{
    size_t reach = self->pulse.reach, first = place / GRID_PHASES - 2 * reach,
           centre = place / (2 * GRID_PHASES);
    const float *shape = self->pulse.shapes + place % GRID_PHASES * 8 * reach;
    self->kernels->add_pulse(self->re + first, self->im + first, shape, -size, 4 * reach);
    self->work += 4 * reach;
    float magnitude = sqrtf(power_of(size));
    for (size_t start = (centre - reach) / SEGMENT * SEGMENT; start <= centre + reach; start += SEGMENT) {
        size_t nearest = smaller(larger(centre, start), start + SEGMENT);
        solver_segment(self, start)->drift +=
            magnitude * self->pulse.tail[larger(nearest, centre) - smaller(nearest, centre)];
    }
}

static declip_complex excess_over(declip_complex value, float limit)
{
    float magnitude = sqrtf(power_of(value));
    return magnitude > limit ? value * (1 - limit / magnitude) : 0;
}

static bool is_near_a_spike(const crest_solver *self, size_t sample, float limit)
{
    for (size_t i = sample - SEGMENT; i < sample + SEGMENT; i++)
        if (power_of(self->samples[i]) > SPIKE_HEIGHT * SPIKE_HEIGHT * limit * limit)
            return true;
    return false;
}

/* Peak windowing. A spike that is cut short, as at a symbol's edge, has so much outside the band that no
 * pulse can hold it. This shrinks that part with the rest. */
static void soften(crest_solver *self, size_t place, float share)
{
    size_t point = (place + GRID_PHASES / 2) / GRID_PHASES;
    for (size_t i = point - SPIKE_REACH; i <= point + SPIKE_REACH; i++) {
        float gain = 1 - share * (float)pow(cos(M_PI / 2 * ((double)i - (double)point) / SPIKE_REACH), 2);
        self->re[i] *= gain;
        self->im[i] *= gain;
        solver_segment(self, i / 2)->needs_refill = true;
        solver_segment(self, i / 2)->drift = INFINITY;
    }
}

static void resize_pulses(crest_solver *self, grid_segment *segment, size_t origin)
{
    float least = LEAST_MOVE * segment->limit;
    size_t kept = 0;
    for (size_t i = 0; i < segment->pulse_count; i++) {
        placed_pulse pulse = segment->pulses[i];
        size_t place = origin + (size_t)pulse.place;
        declip_complex size = excess_over(value_at(self, place) + pulse.size, segment->limit);
        if (power_of(size - pulse.size) > least * least) {
            take_pulse(self, place, size - pulse.size);
            pulse.size = size;
        }
        segment->pulses[kept] = pulse;
        kept += size != 0;
    }
    segment->pulse_count = kept;
}

static void add_pulses(crest_solver *self, grid_segment *segment, size_t origin)
{
    int32_t places[MAX_CRESTS + 1];
    float allowed = segment->limit * segment->limit * (1 + 2 * TOLERANCE);
    allowed = allowed > LEAST_POWER ? allowed : LEAST_POWER;
    float aim =
        segment->limit * (1 - UNDERSHOOT * (float)(larger(segment->visits, PATIENT_VISITS) - PATIENT_VISITS));
    size_t point = origin / GRID_PHASES;
    size_t count = self->kernels->find_crests(places, self->re + point, self->im + point,
                                              self->grid_taps[GRID_PHASES / 2], allowed * (1 - TOLERANCE));
    for (size_t i = 0; i < count; i++) {
        size_t place = origin + (size_t)places[i];
        declip_complex value = value_at(self, place);
        if (power_of(value) <= allowed)
            continue;
        declip_complex size = excess_over(value, aim);
        if (segment->visits > SPIKE_VISITS &&
            is_near_a_spike(self, place / (2 * GRID_PHASES), segment->limit)) {
            soften(self, place, 1 - SPIKE_AIM * aim / cabsf(value));
            continue;
        }
        take_pulse(self, place, size);
        if (segment->pulse_count < MAX_SEGMENT_PULSES)
            segment->pulses[segment->pulse_count++] = (placed_pulse){places[i], size};
    }
}

/* Returns whether the segment needed it. */
static bool visit(crest_solver *self, size_t place)
{
    grid_segment *segment = solver_segment(self, place);
    if (!(segment->drift > LEAST_DRIFT * segment->limit) || segment->visits >= MAX_VISITS)
        return false;
    restore_fixed(self, place);
    segment->drift = 0;
    if (segment->visits++ < PATIENT_VISITS)
        resize_pulses(self, segment, place / SEGMENT * SEGMENT_PLACES);
    add_pulses(self, segment, place / SEGMENT * SEGMENT_PLACES);
    return true;
}

/* Projections onto limits that cannot all be met wander, and may raise a peak above any of the input's. */
static bool has_diverged(const crest_solver *self)
{
    size_t end = smaller(self->loaded, self->filled);
    float highest = 0;
    for (size_t i = self->given; i < end; i++)
        highest = power_of(self->samples[i]) > highest ? power_of(self->samples[i]) : highest;
    for (size_t i = self->given; i < end; i++)
        if (!(power_of(complex_of(self->re[2 * i], self->im[2 * i])) <= DIVERGED_POWER * highest))
            return true;
    return false;
}

static void give_up(crest_solver *self)
{
    size_t end = self->loaded;
    self->loaded = self->given - self->given % SEGMENT;
    solver_load(self, end);
    for (size_t i = 0; i < LIVE_SEGMENTS; i++)
        self->segments[i].visits = MAX_VISITS;
}

void solver_solve(crest_solver *self, size_t start, size_t end)
{
    self->work = 0;
    for (bool is_moving = self->pulse.reach > 0; is_moving && self->work < MAX_WORK;) {
        is_moving = false;
        for (size_t place = start; place < end; place += SEGMENT)
            is_moving |= visit(self, place);
    }
    if (self->work > SUSPECT_WORK && has_diverged(self))
        give_up(self);
}

void solver_read(crest_solver *self, declip_complex *out, size_t n)
{
    const float *re = self->re + 2 * self->given, *im = self->im + 2 * self->given;
    for (size_t i = 0; i < n; i++)
        out[i] = complex_of(re[2 * i], im[2 * i]);
    for (size_t start = self->given, end; start < self->given + n; start = end) {
        end = smaller(start - start % SEGMENT + SEGMENT, self->given + n);
        for (size_t place = start; place < end && solver_segment(self, start)->needs_refill; place++)
            out[place - self->given] = sample_now(self, place);
    }
}

void solver_shift(crest_solver *self, size_t distance)
{
    self->given -= distance;
    self->filled -= distance;
    self->loaded -= distance;
    memmove(self->samples, self->samples + distance, self->filled * sizeof *self->samples);
    memset(self->samples + self->filled, 0, distance * sizeof *self->samples);
    memmove(self->re, self->re + 2 * distance, 2 * self->loaded * sizeof *self->re);
    memmove(self->im, self->im + 2 * distance, 2 * self->loaded * sizeof *self->im);
}
