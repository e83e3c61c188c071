/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stream passes three marks. Samples are measured as they come. STEPS_AHEAD steps later they are opened:
 * given a limit, and solved. Once no new pulse can reach them, they are given out. */
#include <declip/limiter.h>

#include "clipping/limiter/budget.h"
#include "clipping/limiter/levels.h"
#include "clipping/limiter/solver.h"
#include "kernels/kernels.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

enum {
    STEP = LEVEL_STEP,
    AHEAD = STEPS_AHEAD * STEP,
    MARGIN = MAX_PULSE_REACH + STEP, /* loaded beyond what is open */
    LAG = 2 * MAX_PULSE_REACH,       /* from what is open back to what is given out */
    RING = LIVE_SEGMENTS * GRID_SEGMENT,
    FIRST = RING, /* the room for what came before */
    SHIFT = 4 * RING,
    CAPACITY = FIRST + SHIFT + AHEAD + MARGIN + BAND_BINS / 2,
    LOOK_PERIOD = 4 * BAND_BINS, /* samples of signal from one look at the spectrum to the next */
};
_Static_assert(AHEAD + LAG + STEP <= DECLIP_LIMITER_HELD, "the caller has room for all that waits");
_Static_assert(MARGIN + STEP + LAG + MAX_PULSE_REACH + STEP <= RING, "the ring holds every live segment");

static const float MAX_POWER = 1e28f; /* more could overflow in a sum */
static const double UNKNOWN_WIDTH = 0.1, LEAST_WIDTH = 1e-3;

struct declip_limiter {
    arena memory;
    crest_solver solver;
    size_t opened;

    power_sum steps[CAPACITY / STEP];
    double step_levels[CAPACITY / STEP];
    level_follower follower;
    limit_budget budget;

    band_list bands;
    band_finder finder;
    bool finds_bands;
    double unseen; /* samples of signal since the last look at the spectrum */
    double seen;   /* and since it was forgotten */

    declip_complex *change;
    change_sums total;
    uint64_t given;
};

static bool check_bands(const declip_limiter_options *options, declip_error *error)
{
    if (options->band_count > DECLIP_MAX_BANDS)
        return fail(error, "the band has %zu parts: it may have %d", options->band_count, DECLIP_MAX_BANDS);
    for (size_t i = 0; i < options->band_count; i++) {
        declip_band band = options->bands[i];
        if (!(band.low >= (i ? options->bands[i - 1].high : -0.5) &&
              band.high - band.low >= 0.999 * LEAST_WIDTH && band.high <= 0.5))
            return fail(error,
                        "the band runs from %.4g to %.4g of the sample rate: it must lie within -0.5 to 0.5, "
                        "be %g wide or more, and have its parts in rising order",
                        band.low, band.high, LEAST_WIDTH);
    }
    return true;
}

declip_limiter *declip_limiter_create(const declip_limiter_options *options, declip_error *error)
{
    const kernel_set *kernels =
        check_limits(&options->limits, error) && check_bands(options, error) ? kernels_select(error) : NULL;
    declip_limiter *self = kernels ? object_create(sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    solver_init(&self->solver, &self->memory, kernels->limiter, CAPACITY);
    self->finds_bands = options->band_count == 0;
    if (self->finds_bands)
        periodogram_init(&self->finder.segment, &self->memory, BAND_BINS);
    self->change = ARENA_ARRAY(&self->memory, declip_complex, STEP);
    if (!object_checked(self, error))
        return NULL;
    self->budget.limits = options->limits;
    self->solver.given = self->solver.filled = self->solver.loaded = self->opened = FIRST;
    for (size_t i = 0; i < options->band_count; i++)
        self->bands.parts[self->bands.count++] = options->bands[i];
    if (self->bands.count)
        pulse_design(&self->solver.pulse, &self->bands);
    return self;
}

void declip_limiter_destroy(declip_limiter *self)
{
    object_destroy(self);
}

bool declip_limiter_set_limits(declip_limiter *self, const declip_limits *limits, declip_error *error)
{
    if (!check_limits(limits, error))
        return false;
    self->budget = (limit_budget){.limits = *limits};
    return true;
}

static double width_of(const declip_limiter *self)
{
    return self->bands.count ? fmax(total_width(&self->bands), LEAST_WIDTH) : UNKNOWN_WIDTH;
}

/* A pulse takes long to design. So it stays while it lies within the band, and has nearly all of it. */
static bool still_fits(const band_list *old, const band_list *now)
{
    for (size_t i = 0; i < old->count && old->count == now->count; i++)
        if (fmax(now->parts[i].low - old->parts[i].low, old->parts[i].high - now->parts[i].high) >
            2.0 / BAND_BINS)
            return false;
    return old->count == now->count && total_width(old) > 0.98 * total_width(now);
}

/* A new signal is looked at over all that is known of it, and an old one now and then. */
static void follow_bands(declip_limiter *self, double count)
{
    crest_solver *solver = &self->solver;
    if (self->follower.has_jumped) {
        memset(self->finder.spectrum, 0, sizeof self->finder.spectrum);
        self->seen = 0;
    }
    bool is_new = self->seen < BAND_BINS && (count > 0 || self->follower.has_jumped);
    self->unseen += count;
    if (!is_new && self->unseen < LOOK_PERIOD)
        return;
    size_t middle = self->opened + STEP / 2;
    do /* zeros stand for the samples that have not come yet */
        band_finder_add(&self->finder, solver->samples + middle - BAND_BINS / 2);
    while (is_new && (middle += BAND_BINS / 2) < solver->filled);
    self->seen = fmax(self->seen + count, self->follower.samples);
    self->unseen = 0;
    band_list now = band_finder_read(&self->finder, self->follower.samples);
    if (now.count && !still_fits(&self->bands, &now)) {
        self->bands = now;
        solver_settle(solver);
        pulse_design(&solver->pulse, &now);
    }
}

static size_t segment_at(size_t place)
{
    return place - place % GRID_SEGMENT;
}

static void open_step(declip_limiter *self)
{
    crest_solver *solver = &self->solver;
    size_t step = self->opened / STEP, end = self->opened + STEP;
    follow_level(&self->follower, self->steps + step,
                 smaller(divide_up(solver->filled, STEP) - step, STEPS_AHEAD), width_of(self));
    if (self->finds_bands) {
        bool is_on = self->steps[step].energy > self->follower.level * self->steps[step].count / 16;
        follow_bands(self, is_on ? self->steps[step].count : 0);
    }
    solver_load(solver, end + MARGIN);

    if (self->bands.count)
        self->budget.sparseness =
            (self->bands.parts[self->bands.count - 1].high - self->bands.parts[0].low) / width_of(self);
    self->step_levels[step] = self->follower.level;
    float limit = (float)budget_peak(&self->budget, self->follower.level, width_of(self));
    for (size_t place = self->opened; place < end; place += GRID_SEGMENT)
        solver_open(solver, place, limit);
    self->opened = end;
    size_t first = larger(solver->given, end - STEP - LAG + solver->pulse.reach);
    solver_solve(solver, segment_at(first), smaller(end, solver->filled));
}

/* For what the solver's tolerance leaves, or a peak that no change within the band could cancel. */
static void clip_to(declip_complex *samples, float peak, size_t n)
{
    float most = 0.999999f * peak;
    for (size_t i = 0; i < n; i++)
        if (power_of(samples[i]) > most * most)
            samples[i] *= most / cabsf(samples[i]);
}

static change_sums measure_change(declip_limiter *self, const declip_complex *out, const declip_complex *in,
                                  size_t n)
{
    declip_complex signal, change, cross;
    for (size_t i = 0; i < n; i++)
        self->change[i] = out[i] - in[i];
    volk_32fc_x2_conjugate_dot_prod_32fc(&signal, in, in, (unsigned)n);
    volk_32fc_x2_conjugate_dot_prod_32fc(&change, self->change, self->change, (unsigned)n);
    volk_32fc_x2_conjugate_dot_prod_32fc(&cross, self->change, in, (unsigned)n);
    return (change_sums){crealf(signal), crealf(change), cross};
}

/* Gives out all before `end`, and returns how many that is. */
static size_t give(declip_limiter *self, declip_complex *out, size_t end)
{
    crest_solver *solver = &self->solver;
    size_t written = 0;
    while (solver->given < end) {
        size_t count = smaller(end - solver->given, STEP - solver->given % STEP);
        declip_complex *in = solver->samples + solver->given;
        solver_read(solver, out + written, count);
        if (self->budget.limits.peak)
            clip_to(out + written, (float)self->budget.limits.peak, count);
        change_sums sums = measure_change(self, out + written, in, count);
        budget_spend(&self->budget, sums, self->step_levels[solver->given / STEP], width_of(self));
        self->total = (change_sums){self->total.signal + sums.signal, self->total.change + sums.change,
                                    self->total.cross + sums.cross};
        memcpy(in, out + written, count * sizeof *in);
        solver->given += count;
        written += count;
    }
    self->given += written;
    return written;
}

static void make_room(declip_limiter *self)
{
    if (self->opened < FIRST + SHIFT)
        return;
    size_t kept = COUNT_OF(self->steps) - SHIFT / STEP;
    solver_shift(&self->solver, SHIFT);
    memmove(self->steps, self->steps + SHIFT / STEP, kept * sizeof *self->steps);
    memmove(self->step_levels, self->step_levels + SHIFT / STEP, kept * sizeof *self->step_levels);
    self->opened -= SHIFT;
}

static void measure_last_step(declip_limiter *self)
{
    size_t step = (self->solver.filled - 1) / STEP;
    self->steps[step] = measure_step(self->solver.samples + step * STEP, self->solver.filled - step * STEP);
}

size_t declip_limiter_execute(declip_limiter *self, declip_complex *out, const declip_complex *in, size_t n)
{
    crest_solver *solver = &self->solver;
    unsigned mode = flush_denormals();
    size_t written = 0;
    for (size_t taken = 0, count; taken < n; taken += count) {
        count = smaller(n - taken, STEP - solver->filled % STEP);
        float *parts = (float *)(solver->samples + solver->filled);
        const float *given = (const float *)(in + taken);
        for (size_t i = 0; i < 2 * count; i++)
            parts[i] = given[i] * given[i] < MAX_POWER ? given[i] : 0;
        solver->filled += count;
        if (solver->filled % STEP)
            continue;
        measure_last_step(self);
        if (solver->filled < self->opened + AHEAD)
            continue;
        open_step(self);
        written += give(self, out + written, self->opened - LAG);
        make_room(self);
    }
    restore_denormals(mode);
    return written;
}

size_t declip_limiter_flush(declip_limiter *self, declip_complex *out)
{
    crest_solver *solver = &self->solver;
    if (solver->given == solver->filled)
        return 0;
    unsigned mode = flush_denormals();
    size_t written = 0;
    measure_last_step(self);
    while (self->opened < solver->filled) {
        open_step(self);
        written += give(self, out + written, self->opened - LAG);
    }
    written += give(self, out + written, solver->filled);
    restore_denormals(mode);

    /* The last step is opened again when more of it has come. */
    self->opened = solver->filled - solver->filled % STEP;
    solver->loaded = self->opened - GRID_SEGMENT;
    make_room(self);
    return written;
}

declip_limiter_status declip_limiter_read(const declip_limiter *self)
{
    double level = self->follower.level, width = width_of(self),
           peak = budget_peak(&self->budget, level, width);
    declip_limiter_status status = {
        .evm_db = self->total.signal > 0 ? to_db(error_energy(self->total) / kept_energy(self->total)) : NAN,
        .gain_db = to_db(output_energy(self->total) / self->total.signal),
        .samples = self->given,
        .peak = peak,
        .papr_db = to_db(peak * peak / (level * budget_gain(&self->budget, width))),
        .band_count = self->bands.count,
    };
    memcpy(status.bands, self->bands.parts, sizeof status.bands);
    return status;
}

void declip_limiter_reset(declip_limiter *self)
{
    self->total = (change_sums){0};
    self->given = 0;
}
