/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The window of every spectrum: Nuttall's, of four terms, with a continuous first derivative. */
#ifndef METERS_WINDOW_H
#define METERS_WINDOW_H

#include <math.h>

enum { MAIN_LOBE_BINS = 4 }; /* to each side. Beyond them it leaks less than -93 dB */

/* `place` runs from 0 to 1. */
static inline double nuttall_window(double place)
{
    double angle = 2 * M_PI * place;
    return 0.355768 - 0.487396 * cos(angle) + 0.144232 * cos(2 * angle) - 0.012604 * cos(3 * angle);
}

#endif
