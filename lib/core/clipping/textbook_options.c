/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/textbook_options.h"

#include <declip/plan.h>

#include "support/error.h"
#include "support/numeric.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_CANDIDATES = 4096 };

#define FIELD(name) #name, offsetof(textbook_options, name)

static const struct method_row {
    const char *name;
    textbook_options defaults;
    struct option_row {
        const char *name;
        size_t offset;
        int least, most;
    } options[3];
} method_rows[] = {
    {"slm",
     {SELECTED_MAPPING, .candidates = 4, .oversampling = 4},
     {{FIELD(oversampling), 1, DECLIP_MAX_OVERSAMPLING}, {FIELD(candidates), 1, MAX_CANDIDATES}}},
    {"pts",
     {PARTIAL_SEQUENCES, .blocks = 4, .phases = 2, .oversampling = 4},
     {{FIELD(oversampling), 1, DECLIP_MAX_OVERSAMPLING}, {FIELD(blocks), 1, 13}, {FIELD(phases), 2, 4}}},
    {"mu_law",
     {COMPANDING, .candidates = 1, .mu = 8, .oversampling = 1},
     {{FIELD(oversampling), 1, DECLIP_MAX_OVERSAMPLING}, {FIELD(mu), 1, 10000}}},
};

static bool is_word(const char *text, size_t length, const char *word)
{
    return strlen(word) == length && strncmp(text, word, length) == 0;
}

static bool parse_option(textbook_options *options, const struct method_row *row, const char *text,
                         declip_error *error)
{
    size_t length = strcspn(text, "=,");
    char names[64] = "", *end = NULL;
    for (const struct option_row *option = row->options;
         option < row->options + COUNT_OF(row->options) && option->name; option++) {
        append_to_list(names, sizeof names, option->name);
        if (!is_word(text, length, option->name))
            continue;
        long value = text[length] == '=' ? strtol(text + length + 1, &end, 10) : 0;
        if (value < option->least || value > option->most || (*end && *end != ','))
            return fail(error, "%s must be a whole number from %d to %d", option->name, option->least,
                        option->most);
        *(int *)((char *)options + option->offset) = (int)value;
        return true;
    }
    return fail(error, "%s does not take the option \"%.*s\": it takes %s", row->name,
                (int)smaller(length, 40), text, names);
}

static bool count_combinations(textbook_options *options, declip_error *error)
{
    double count = pow(options->phases, options->blocks - 1);
    if (options->phases == 3)
        return fail(error, "phases is 3: it must be 2 or 4");
    if (count > MAX_CANDIDATES)
        return fail(error, "%d blocks with %d phases make %.0f combinations: at most %d are tried",
                    options->blocks, options->phases, count, MAX_CANDIDATES);
    options->candidates = (int)count;
    return true;
}

bool textbook_options_parse(textbook_options *options, const char *text, declip_error *error)
{
    size_t length = strcspn(text, ":");
    for (const struct method_row *row = method_rows; row < method_rows + COUNT_OF(method_rows); row++) {
        if (!is_word(text, length, row->name))
            continue;
        *options = row->defaults;
        for (const char *mark = strchr(text, ':'); mark; mark = strchr(mark + 1, ','))
            if (!parse_option(options, row, mark + 1, error))
                return false;
        return options->method != PARTIAL_SEQUENCES || count_combinations(options, error);
    }
    return fail(error, "the method \"%.40s\" is unknown: choose from slm, pts, mu_law", text);
}
