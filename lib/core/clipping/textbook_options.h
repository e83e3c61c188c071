/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <declip/common.h>

typedef enum textbook_method { SELECTED_MAPPING, PARTIAL_SEQUENCES, COMPANDING } textbook_method;

typedef struct textbook_options {
    textbook_method method;
    int candidates; /* of any method: 1 for companding */
    int blocks, phases, mu, oversampling;
} textbook_options;

/* From text such as "slm:candidates=8", with every default filled in. */
bool textbook_options_parse(textbook_options *options, const char *text, declip_error *error);
