/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tells why symbols are not what a plan expects, so that a program can name the cause. */
/* Parameters:
 *   labels     room for one label for each data carrier, which the call overwrites
 *   excess_db  gets the data bins' power over that of the plan's constellation, in dB
 *   index      a symbol's number in the pattern
 *   scratch    room for fft_len bins
 */
#ifndef DECLIP_INSPECTION_H
#define DECLIP_INSPECTION_H

#include <declip/plan.h>

/* Sums over the symbols that were given to a sender. Start it as all zeros. */
typedef struct declip_survey {
    double values, on_points; /* data bins that are not 0, and those that hold a point of the plan's */
    double power, squared_power;
    double reserved_bins, reserved_power, guard_bins, guard_power;
} declip_survey;

typedef enum declip_survey_verdict {
    DECLIP_SURVEY_TOO_SHORT,
    DECLIP_SURVEY_FITS,
    DECLIP_SURVEY_TIME_SAMPLES,   /* the values are spread as noise is, and not as a constellation */
    DECLIP_SURVEY_OTHER_CARRIERS, /* the plan's guard bins are in use */
    DECLIP_SURVEY_OTHER_POWER,
} declip_survey_verdict;

/* Adds one symbol, unless it is not finite. */
DECLIP_API void declip_survey_add(declip_survey *survey, const declip_plan *plan, const declip_complex *bins,
                                  uint16_t *labels);

/* A verdict takes 1024 data bins. */
DECLIP_API declip_survey_verdict declip_survey_judge(const declip_survey *survey, const declip_plan *plan,
                                                     double *excess_db);

/* How a symbol was changed on its way from the test pattern. */
typedef struct declip_mismatch {
    bool is_related;         /* false: no shift, delay or gain explains it, and the rest means nothing */
    int shift;               /* the bins moved up by this many places */
    int delay;               /* the symbol came this many samples late */
    double gain_db, degrees; /* what it was multiplied by */
    double explained;        /* the share of the power that all this accounts for, from 0 to 1 */
} declip_mismatch;

/* Correlates a symbol with the pattern, at `index` and its two neighbours.
 * It costs some 400 complex products for each bin. */
DECLIP_API declip_mismatch declip_find_mismatch(const declip_plan *plan, const declip_complex *bins,
                                                uint64_t seed, uint64_t index, declip_complex *scratch);

#endif
