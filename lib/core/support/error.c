/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool fail(declip_error *error, const char *format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
    }
    return false;
}

void append_to_list(char *text, size_t size, const char *word)
{
    size_t used = strlen(text);
    snprintf(text + used, size - used, "%s%s", used ? ", " : "", word);
}
