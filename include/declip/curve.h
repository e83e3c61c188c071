/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An amplifier's curve, as a receiver has learnt it. */
#ifndef DECLIP_CURVE_H
#define DECLIP_CURVE_H

#include <declip/common.h>

#define DECLIP_CURVE_POINTS 12

/* An input of amplitude[i] comes out gain[i] times as large. The output is 0 at 0, a straight line from one
 * point to the next, and goes on past the last. The gain includes any error in the channel's. */
typedef struct declip_curve {
    float amplitude[DECLIP_CURVE_POINTS]; /* over the unclipped signal's rms */
    declip_complex gain[DECLIP_CURVE_POINTS];
} declip_curve;

#endif
