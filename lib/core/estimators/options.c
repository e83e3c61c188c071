/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimators/options.h"

#include <declip/plan.h>

#include "support/error.h"
#include "support/numeric.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

typedef enum option_type { WHOLE, REAL, FLAG } option_type;

typedef struct option {
    const char *name;
    size_t offset;
    option_type type;
    double most;
    const char *words; /* the values from 0 up, if they have names */
} option;

#define FIELD(name) #name, offsetof(declip_estimator_options, name)

static const option known_options[] = {
    {FIELD(max_iterations), WHOLE, 1e6, NULL},
    {FIELD(tolerance), REAL, 1e3, NULL},
    {FIELD(penalty), REAL, 1e6, NULL},
    {FIELD(weights), WHOLE, 1, "distance posterior"},
    {FIELD(reweight), WHOLE, 100, NULL},
    {FIELD(norm), WHOLE, 2, NULL},
    {FIELD(refit), WHOLE, 2, "none ls lmmse"},
    {FIELD(force_magnitudes), FLAG, 1, "false true"},
    {FIELD(beta), WHOLE, DECLIP_MAX_FFT_LEN *DECLIP_MAX_OVERSAMPLING, NULL},
    {FIELD(rho), WHOLE, 100, NULL},
    {FIELD(max_sparsity), WHOLE, DECLIP_MAX_FFT_LEN, NULL},
};

_Static_assert(sizeof(declip_refit) == sizeof(int), "the enumerations are read as int");

static double get_value(const declip_estimator_options *options, const option *which)
{
    const void *field = (const char *)options + which->offset;
    return which->type == REAL   ? *(const double *)field
           : which->type == FLAG ? *(const bool *)field
                                 : *(const int *)field;
}

static void set_value(declip_estimator_options *options, const option *which, double value)
{
    void *field = (char *)options + which->offset;
    if (which->type == REAL)
        *(double *)field = value;
    else if (which->type == FLAG)
        *(bool *)field = value != 0;
    else
        *(int *)field = (int)value;
}

/* The position of `word` among words with spaces between, or -1. */
static int find_word(const char *words, const char *word)
{
    size_t length = strlen(word);
    for (int position = 0; *words; position++) {
        size_t here = strcspn(words, " ");
        if (here == length && strncmp(words, word, length) == 0)
            return position;
        words += here + (words[here] == ' ');
    }
    return -1;
}

static bool check_range(const option *which, double value, declip_error *error)
{
    return (value >= 0 && value <= which->most && (which->type == REAL || value == floor(value))) ||
           fail(error, "%s is %g: it must be a %snumber from 0 to %.0f", which->name, value,
                which->type == REAL ? "" : "whole ", which->most);
}

bool options_suit(const declip_estimator_options *options, const declip_method_info *info,
                  declip_error *error)
{
    for (const option *which = known_options; which < known_options + COUNT_OF(known_options); which++) {
        double value = get_value(options, which);
        if (!check_range(which, value, error))
            return false;
        /* A cap on the iterations holds whichever method a live receiver is switched to. */
        if (value != 0 && which != known_options && find_word(info->options, which->name) < 0)
            return fail(error, "%s does not take the option %s: it takes %s", info->name, which->name,
                        *info->options ? info->options : "none");
    }
    return true;
}

/* Whatever the user's locale, the decimal mark is a point. */
static bool read_number(double *value, const char *text)
{
    locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    char *end = NULL;
    if (plain) {
        *value = strtod_l(text, &end, plain);
        freelocale(plain);
    }
    return end && end != text && !*end;
}

static bool parse_setting(declip_estimator_options *options, char *setting, declip_error *error)
{
    char *equals = strchr(setting, '=');
    const char *text = equals ? equals + 1 : "";
    if (equals)
        *equals = '\0';
    char names[160] = "";
    for (const option *which = known_options; which < known_options + COUNT_OF(known_options); which++) {
        append_to_list(names, sizeof names, which->name);
        if (strcmp(setting, which->name) != 0)
            continue;
        double value =
            which->words ? find_word(which->words, !equals && which->type == FLAG ? "true" : text) : 0;
        if (value < 0)
            return fail(error, "%s is \"%.40s\": choose from %s", which->name, text, which->words);
        if (!which->words && !read_number(&value, text))
            return fail(error, "%s is \"%.40s\": it must be a number", which->name, text);
        if (!check_range(which, value, error))
            return false;
        set_value(options, which, value);
        return true;
    }
    return fail(error, "the option \"%.40s\" is unknown: choose from %s", setting, names);
}

bool options_parse(declip_estimator_options *options, char *settings, declip_error *error)
{
    char *rest = NULL;
    for (char *setting = strtok_r(settings, ",", &rest); setting; setting = strtok_r(NULL, ",", &rest))
        if (!parse_setting(options, setting, error))
            return false;
    return true;
}
