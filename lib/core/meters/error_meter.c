/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/error_meter.h>
#include <declip/mapping.h>

#include "simulation/pattern.h"

#include <string.h>

enum {
    PROBE_LABELS = 64,     /* compared at each place of a search */
    NEARBY = 256,          /* places searched after every unrecognised symbol */
    PATIENCE = 32,         /* unrecognised symbols in a row that mean there is no signal */
    MAX_SEARCH_GAP = 1024, /* symbols between searches of the whole pattern, at most */
};

/* Failed searches are paid for from a budget of places, so that a hopeless input cannot stall its flowgraph.
 * Each symbol earns a few places, and fewer while hints are saying where the pattern is. */
enum {
    MAX_BUDGET = 12 * DECLIP_PATTERN_PERIOD,
    EARNED = DECLIP_PATTERN_PERIOD / MAX_SEARCH_GAP,
    EARNED_WITH_HINTS = 4,
    HINT_LIFE = 256, /* symbols */
};

/* Minus the log of the chance that noise matches as well: to stay at a place, and to move to a new one. */
static const double EVIDENCE_TO_STAY = 9, EVIDENCE_TO_MOVE = 27;

struct declip_error_meter {
    arena memory;
    const declip_plan *plan;
    uint64_t seed;
    size_t labels, probe_symbols;
    size_t matches_to_stay, matches_to_move;

    uint16_t *history; /* the last probe_symbols decided symbols, oldest first */
    uint64_t next;     /* the place expected */
    uint64_t misses;   /* unrecognised symbols in a row */
    size_t budget, hint_life;
    declip_error_reading counted, doubtful;
};

/* The fewest matches among `trials` that carry this much evidence, by Chernoff's bound. */
static size_t matches_needed(size_t trials, double chance, double evidence)
{
    size_t matches = (size_t)((double)trials * chance) + 1;
    for (; matches < trials; matches++) {
        double share = (double)matches / (double)trials;
        if (share * log(share / chance) + (1 - share) * log((1 - share) / (1 - chance)) >=
            evidence / (double)trials)
            break;
    }
    return matches;
}

declip_error_meter *declip_error_meter_create(const declip_plan *plan, uint64_t seed, declip_error *error)
{
    declip_error_meter *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    double chance = 1 / (double)plan->options.point_count;
    self->plan = arena_share(&self->memory, plan);
    self->seed = seed;
    self->budget = MAX_BUDGET;
    self->labels = plan->options.data_count;
    self->probe_symbols = divide_up(PROBE_LABELS, self->labels);
    self->matches_to_stay = matches_needed(self->labels, chance, EVIDENCE_TO_STAY);
    self->matches_to_move = matches_needed(PROBE_LABELS, chance, EVIDENCE_TO_MOVE);
    self->history = ARENA_ARRAY(&self->memory, uint16_t, self->probe_symbols * self->labels);
    return object_checked(self, error);
}

void declip_error_meter_destroy(declip_error_meter *self)
{
    object_destroy(self);
}

static random_stream pattern_at(const declip_error_meter *self, uint64_t place)
{
    return pattern_start(self->seed, place % DECLIP_PATTERN_PERIOD);
}

static declip_error_reading compare(const declip_error_meter *self, const declip_complex *bins,
                                    const uint16_t *decided, uint64_t place)
{
    random_stream pattern = pattern_at(self, place);
    unsigned bits = declip_bits_per_point(self->plan);
    declip_error_reading result = {.points = {.trials = self->labels, .groups = 1},
                                   .bits = self->labels * bits};
    const declip_plan_options *link = &self->plan->options;
    for (size_t i = 0; i < self->labels; i++) {
        uint16_t label = pattern_next(self->plan, &pattern);
        declip_complex sent = link->points[label];
        float squared_error = power_of(bins[link->data_carriers[i] + link->fft_len / 2] - sent);
        result.sent_energy += power_of(sent);
        result.error_energy +=
            isfinite(squared_error) ? squared_error : power_of(sent); /* as if 0 had come */
        unsigned difference = decided[i] ^ label;
        if (difference) {
            result.points.errors++;
            result.bit_errors += bits ? (unsigned)__builtin_popcount(difference) : 0;
        }
    }
    result.points.squared_errors = (double)(result.points.errors * result.points.errors);
    return result;
}

static void accumulate(declip_error_reading *sum, const declip_error_reading *more)
{
    sum->points.errors += more->points.errors;
    sum->points.trials += more->points.trials;
    sum->points.groups += more->points.groups;
    sum->points.squared_errors += more->points.squared_errors;
    sum->bit_errors += more->bit_errors;
    sum->bits += more->bits;
    sum->error_energy += more->error_energy;
    sum->sent_energy += more->sent_energy;
}

static bool history_ends_at(const declip_error_meter *self, uint64_t place)
{
    size_t matches = 0;
    for (size_t first = 0, symbol = 1; first < PROBE_LABELS; first += self->labels, symbol++) {
        random_stream pattern = pattern_at(self, place + symbol - self->probe_symbols);
        for (size_t i = first; i < smaller(first + self->labels, PROBE_LABELS); i++)
            matches += self->history[i] == pattern_next(self->plan, &pattern);
    }
    return matches >= self->matches_to_move;
}

/* Moves to the place of the newest symbol, if it can be found. A whole search takes milliseconds, so they
 * grow rarer while there is no signal. */
static bool search(declip_error_meter *self)
{
    bool is_due = (self->misses & (self->misses - 1)) == 0 || self->misses % MAX_SEARCH_GAP == 0;
    size_t span = is_due && self->budget >= DECLIP_PATTERN_PERIOD  ? DECLIP_PATTERN_PERIOD
                  : self->counted.locked && self->budget >= NEARBY ? NEARBY
                                                                   : 0;
    for (size_t skipped = 1; skipped < span; skipped++)
        if (history_ends_at(self, self->next + skipped)) {
            self->next += skipped;
            self->counted.lost_symbols += self->counted.locked ? skipped + self->doubtful.points.groups : 0;
            self->doubtful = (declip_error_reading){0};
            return true;
        }
    self->budget -= span;
    return false;
}

void declip_error_meter_push(declip_error_meter *self, const declip_complex *bins)
{
    uint16_t *newest = self->history + (self->probe_symbols - 1) * self->labels;
    memmove(self->history, self->history + self->labels, (size_t)(newest - self->history) * sizeof *newest);
    declip_decide(self->plan, newest, bins);

    self->budget = smaller(self->budget + (self->hint_life ? EARNED_WITH_HINTS : EARNED), MAX_BUDGET);
    self->hint_life -= self->hint_life > 0;

    declip_error_reading result = compare(self, bins, newest, self->next);
    bool recognised = self->labels - result.points.errors >= self->matches_to_stay;
    if (recognised && !self->counted.locked)
        recognised = history_ends_at(self, self->next) || self->labels >= PROBE_LABELS;
    if (!recognised) {
        self->misses++;
        recognised = search(self);
        if (recognised)
            result = compare(self, bins, newest, self->next);
    }
    self->next++;

    if (recognised || self->counted.locked)
        accumulate(&self->doubtful, &result);
    if (recognised) {
        accumulate(&self->counted, &self->doubtful);
        self->misses = 0;
    }
    self->counted.locked = recognised || (self->counted.locked && self->misses < PATIENCE);
    if (recognised || !self->counted.locked)
        self->doubtful = (declip_error_reading){0};
}

void declip_error_meter_hint(declip_error_meter *self, uint64_t index)
{
    uint64_t skipped = (index - self->next) % DECLIP_PATTERN_PERIOD;
    if (skipped && self->counted.locked) {
        self->counted.lost_symbols += skipped < DECLIP_PATTERN_PERIOD / 2 ? skipped : 0;
        self->doubtful = (declip_error_reading){0};
    }
    self->next = index;
    self->hint_life = HINT_LIFE;
}

declip_error_reading declip_error_meter_read(const declip_error_meter *self)
{
    return self->counted;
}

void declip_error_meter_reset(declip_error_meter *self)
{
    self->counted = (declip_error_reading){.locked = self->counted.locked};
    self->doubtful = (declip_error_reading){0};
}
