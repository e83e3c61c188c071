/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The recovery methods and their options. */
/* Parameters:
 *   text  a method's name, and after a colon its options
 */
#ifndef DECLIP_METHODS_H
#define DECLIP_METHODS_H

#include <declip/common.h>

typedef struct declip_method_info {
    const char *name;    /* such as "wpal" */
    const char *summary; /* a few words for menus and help */
    const char *options; /* the names of the options that it takes, with spaces between */
    bool is_oracle;      /* it reads the sent symbol, so it is for simulation only */
} declip_method_info;

/* Returns NULL past the last. "auto" is not listed: it picks the best of these for the plan. */
DECLIP_API const declip_method_info *declip_method_at(size_t index);

typedef enum declip_weights { DECLIP_WEIGHTS_DISTANCE, DECLIP_WEIGHTS_POSTERIOR } declip_weights;
typedef enum declip_refit { DECLIP_REFIT_NONE, DECLIP_REFIT_LS, DECLIP_REFIT_LMMSE } declip_refit;

/* A field left at 0 takes the method's default. A method refuses options that it does not take. */
typedef struct declip_estimator_options {
    const char *method; /* NULL or "auto": the best for the plan */
    int max_iterations; /* bounds the time that one symbol can take */
    double tolerance;   /* scales the residual at which a solver stops */

    double penalty;         /* scales the lambda that follows from the noise and the channel */
    declip_weights weights; /* how `wl` and `wpal` weigh each sample */
    int reweight;           /* further solutions, each weighted by the one before */
    int norm;               /* the paper's p: 2 for the LASSO, 1 for an absolute misfit */
    declip_refit refit;     /* fits the amplitudes again on the support found */
    bool force_magnitudes;  /* digital clipping: rounds each amplitude to a step or to 0 */

    int beta;         /* `fbmp`: the samples nearest the threshold that are searched; fft_len is all */
    int rho;          /* `fbmp`: the greedy searches made */
    int max_sparsity; /* `fbmp`: the most clips in a symbol */

    declip_spare spare;
} declip_estimator_options;

/* Reads a method and its options from text, such as "ep" or "wpal:weights=posterior,refit=ls".
 * The names are those of the fields above. Blocks and commands take methods in this form. */
DECLIP_API bool declip_estimator_options_parse(declip_estimator_options *options, const char *text,
                                               declip_error *error);

#endif
