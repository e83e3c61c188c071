/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The estimators' options: their names, their ranges and their text form. */
#pragma once

#include <declip/methods.h>

/* False, with a reason, if a value is out of range or the method does not take it. */
bool options_suit(const declip_estimator_options *options, const declip_method_info *info,
                  declip_error *error);

/* Sets those that text such as "weights=posterior,refit=ls" names. It writes over the text. */
bool options_parse(declip_estimator_options *options, char *settings, declip_error *error);
