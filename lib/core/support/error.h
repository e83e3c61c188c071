/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <declip/common.h>

/* Writes the message, if there is somewhere to write it, and returns false. */
bool fail(declip_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The same for functions that return an object. */
#define fail_null(...) (fail(__VA_ARGS__), NULL)

/* Adds `word` to the comma-separated list in `text`, which has room for `size` bytes. */
void append_to_list(char *text, size_t size, const char *word);
