/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a recovery method is given, and what it gives back. A new one is a file and a row in methods.c.
 *
 * Methods work with a constellation of unit power, and with the unitary transform on the clipper's grid. */
#pragma once

#include <declip/methods.h>
#include <declip/theory.h>

#include "clipping/two_stages.h"

/* One symbol. Its arrays are plan->grid long, and 0 past the bins. */
typedef struct evidence {
    const declip_plan *plan;
    declip_complex *equalized; /* the clipped bin plus noise */
    float *gain;               /* one over that noise's power; 0 where nothing was observed */
    float mean_gain;           /* over the passband */
    float *is_data;
    declip_complex *known; /* the pilots, and 0 elsewhere */
    const float *loading;  /* each tone's amplitude, or NULL if all are 1 */
    declip_complex *sent;  /* for the oracles alone */
    bool is_trial;         /* nothing is to be learnt from it */

    two_stages *stages; /* the transmitter's, at the plan's scale */
    clip_rule rule;
    float sample_power;           /* unclipped */
    declip_clip_statistics clips; /* at this scale */
    float clip_density;           /* the power of c on a data tone */
    float distortion_density;     /* the same, without the part that follows the signal */
} evidence;

typedef struct finding {
    declip_complex *correction; /* bins */
    float *variance;            /* bins: the mean square error left. NULL unless it is wanted */
    declip_complex *clips;      /* samples. NULL unless they are wanted */
    int iterations;
    bool settled;
} finding;

/* What a method asks of the plan. */
enum { NEEDS_RESERVED = 1, NEEDS_SUPPRESSION = 2 };

/* A method sees the first stage's output, with the second's gain divided out and its distortion added to the
 * noise, unless it has this trait. The better sparse methods do: to them its pulses are just more clips. */
enum { SEES_SECOND_STAGE = 1 };

struct curve;
struct curve_grid;

/* The further calls of a method that learns from one symbol for the next. This `create` stands for its own.
 */
typedef struct learning_calls {
    void *(*create)(arena *memory, two_stages *stages, const declip_estimator_options *options,
                    declip_error *error);
    bool (*preview)(void *state, const evidence *in);
    void (*forget)(void *state);
    /* NULL before the first symbol. */
    const struct curve *(*amplifier)(void *state, struct curve_grid **grid);
} learning_calls;

typedef struct method {
    declip_method_info info;
    unsigned needs;
    /* Returns the method's state, taken from `memory`, or NULL with a reason. May itself be NULL. */
    void *(*create)(arena *memory, const declip_plan *plan, const declip_estimator_options *options,
                    declip_error *error);
    void (*execute)(void *state, finding *out, const evidence *in);
    unsigned traits;
    const learning_calls *learning;
} method;

extern const method method_none, method_bussgang, method_lasso, method_wl, method_pal, method_wpal,
    method_str, method_fbmp, method_dac, method_reclip, method_ep, method_learn, method_support_oracle,
    method_phase_oracle;

/* The method that the options name, if it takes them and suits the plan. */
const method *method_select(const declip_plan *plan, const declip_estimator_options *options,
                            declip_error *error);

/* The noise on each equalized bin plus `extra`, all times `scale`, if the variance is wanted. */
void report_variance(finding *out, const evidence *in, float extra, float scale);

/* The clips that the clipper would add to `bins`, if they are wanted. `samples` is scratch. */
void report_clips_of(finding *out, const evidence *in, const declip_complex *bins, declip_complex *samples);
