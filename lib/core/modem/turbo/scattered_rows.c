/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/scattered_rows.h"

/* The first fit is of a channel that holds still, lest a strong path's alias be taken for motion. Each later
 * one has the delay and Doppler profiles that the one before has learnt. */
enum { PASSES = 4 };

void scattered_fit_channel(segment *rows, response_fit *response)
{
    for (size_t row = 0; row < rows->count; row++) {
        for (size_t track = 0; track < TRACKS; track++)
            rows->tracks[track][row].value = 0;
        rows->rows[row].noise_scale = rows->lock->noise_scales[row];
        segment_set_channel(rows, row, rows->response);
    }
    rows->slope_rate = 0;
    response_fit_start(response);
    for (int pass = 0; pass < PASSES; pass++) {
        segment_match(rows, false);
        response_fit_update(response, pass > 0);
    }
}
