/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts errors against the test pattern, with no reference stream. */
/* Parameters:
 *   low, high  one error rate each, from 0 to 1
 *   index      a symbol's number in the pattern
 */
#ifndef DECLIP_ERROR_METER_H
#define DECLIP_ERROR_METER_H

#include <declip/plan.h>

/* A live source sends the pattern's symbols 0 to DECLIP_PATTERN_PERIOD - 1, round and round. */
#define DECLIP_PATTERN_PERIOD 65536

/* Errors among trials that come in groups, such as the tones of one OFDM symbol. */
typedef struct declip_error_count {
    uint64_t errors, trials, groups;
    double squared_errors; /* the sum of each group's errors squared */
} declip_error_count;

/* The 95% Clopper-Pearson interval of the error rate. Errors that bunch in their groups are worth fewer
 * independent trials, and the interval widens to match. */
DECLIP_API void declip_error_interval(const declip_error_count *count, double *low, double *high);

typedef struct declip_error_reading {
    declip_error_count points; /* constellation points, grouped by OFDM symbol */
    uint64_t bit_errors, bits;
    uint64_t lost_symbols;            /* skipped by the pattern while it was followed */
    bool locked;                      /* false: the input is not the pattern, so there is no signal */
    double error_energy, sent_energy; /* sums over the points: EVM is the root of their ratio */
} declip_error_reading;

/* One object serves one thread. */
typedef struct declip_error_meter declip_error_meter;

DECLIP_API declip_error_meter *declip_error_meter_create(const declip_plan *plan, uint64_t seed,
                                                         declip_error *error);
DECLIP_API void declip_error_meter_destroy(declip_error_meter *meter);

/* Says which symbol of the pattern comes next. It saves a search, and a wrong hint does no harm. */
DECLIP_API void declip_error_meter_hint(declip_error_meter *meter, uint64_t index);

/* Takes one recovered symbol. The meter finds its place in the pattern from the symbols themselves. One
 * that is too damaged to recognise counts once a later one shows that the place was right. */
DECLIP_API void declip_error_meter_push(declip_error_meter *meter, const declip_complex *bins);

DECLIP_API declip_error_reading declip_error_meter_read(const declip_error_meter *meter);

/* Forgets the counts, but keeps its place in the pattern. */
DECLIP_API void declip_error_meter_reset(declip_error_meter *meter);

#endif
