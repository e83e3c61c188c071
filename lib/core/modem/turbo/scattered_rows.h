/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What differs in the segment of a frame of version 3: it has no anchors. */
#ifndef TURBO_SCATTERED_ROWS_H
#define TURBO_SCATTERED_ROWS_H

#include "modem/turbo/response_fit.h"

/* Gives the rows that were just read their noise, and a channel from the pilots alone. */
void scattered_fit_channel(segment *rows, response_fit *response);

#endif
