/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/method.h"

#include "estimators/options.h"
#include "estimators/recovery.h"
#include "support/error.h"
#include "support/numeric.h"

#include <string.h>

static const struct {
    const method *method;
    recovery in_rounds;
} methods[] = {
    {&method_none, RECOVER_NOTHING},
    {&method_bussgang, RECOVER_NOTHING},
    {&method_lasso, RECOVER_BY_ESTIMATOR},
    {&method_wl, RECOVER_BY_ESTIMATOR},
    {&method_pal, RECOVER_BY_ESTIMATOR},
    {&method_wpal, RECOVER_BY_ESTIMATOR},
    {&method_str, RECOVER_BY_ESTIMATOR},
    {&method_fbmp, RECOVER_BY_ESTIMATOR},
    {&method_dac, RECOVER_BY_ESTIMATOR},
    {&method_reclip, RECOVER_BY_RECLIPPING},
    {&method_ep, RECOVER_BY_EP},
    {&method_learn, RECOVER_BY_EP},
    {&method_support_oracle, RECOVER_BY_ESTIMATOR},
    {&method_phase_oracle, RECOVER_BY_ESTIMATOR},
};

const declip_method_info *declip_method_at(size_t index)
{
    return index < COUNT_OF(methods) ? &methods[index].method->info : NULL;
}

recovery method_recovery(const declip_method_info *info)
{
    size_t index = 0;
    while (declip_method_at(index) != info)
        index++;
    return methods[index].in_rounds;
}

static const method *method_named(const char *name, size_t length, declip_error *error)
{
    char known[200] = "auto";
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        const char *own = methods[i].method->info.name;
        if (strlen(own) == length && strncmp(name, own, length) == 0)
            return methods[i].method;
        append_to_list(known, sizeof known, own);
    }
    return fail_null(error, "the method \"%.*s\" is unknown: choose from %s", (int)smaller(length, 40), name,
                     known);
}

bool declip_estimator_options_parse(declip_estimator_options *options, const char *text, declip_error *error)
{
    char copy[400];
    size_t length = 0;
    for (; text && *text; text++) {
        if (length + 1 == sizeof copy)
            return fail(error, "the method's text is too long: it may have %zu characters", length);
        if (*text != ' ')
            copy[length++] = *text;
    }
    copy[length] = '\0';

    *options = (declip_estimator_options){.method = "auto"};
    size_t name_length = strcspn(copy, ":");
    if (name_length != 4 || strncmp(copy, "auto", 4) != 0) {
        const method *named = method_named(copy, name_length, error);
        if (!named)
            return false;
        options->method = named->info.name;
    }
    return options_parse(options, copy + name_length + (name_length < length), error);
}

static const method *best_for(const declip_plan *plan)
{
    if (!plan->options.zeta_count)
        return &method_ep;
    return plan->options.reserved_count ? &method_pal : &method_dac;
}

const method *method_select(const declip_plan *plan, const declip_estimator_options *options,
                            declip_error *error)
{
    const char *name = options->method;
    const method *chosen =
        !name || strcmp(name, "auto") == 0 ? best_for(plan) : method_named(name, strlen(name), error);
    if (!chosen || !options_suit(options, &chosen->info, error))
        return NULL;
    name = chosen->info.name;
    if (chosen->needs & NEEDS_RESERVED && !plan->options.reserved_count)
        return fail_null(error, "%s needs reserved carriers, and the plan has none: reserve some, or use %s",
                         name, best_for(plan)->info.name);
    if (chosen->needs & NEEDS_SUPPRESSION && plan->options.zeta_count)
        return fail_null(error,
                         "%s relies on peaks that end at the threshold, and digital clipping (zeta %g) "
                         "leaves them elsewhere: use %s",
                         name, plan->options.zeta[0], best_for(plan)->info.name);
    if (options->force_magnitudes && !plan->options.zeta_count)
        return fail_null(error, "force_magnitudes needs digital clipping, and the plan's zeta is 0");
    return chosen;
}

void report_variance(finding *out, const evidence *in, float extra, float scale)
{
    /* An unobserved bin says nothing: its variance only has to dwarf the constellation. */
    for (size_t k = 0; out->variance && k < in->plan->bins; k++)
        out->variance[k] = scale * (extra + 1 / (in->gain[k] + 1e-9f));
}

void report_clips_of(finding *out, const evidence *in, const declip_complex *bins, declip_complex *samples)
{
    if (!out->clips)
        return;
    fft_inverse(in->plan->grid_fft, samples, bins);
    float scale = 1 / sqrtf((float)in->plan->grid);
    for (size_t n = 0; n < in->plan->grid; n++)
        samples[n] *= scale;
    clip_rule_apply(in->plan, &in->rule, out->clips, samples);
}
