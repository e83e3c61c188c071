/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Built-in constellations. A point's index is its label, as in gr-digital. */
/* Parameters:
 *   points  room for 256 points
 *   name    text, such as "16qam"
 */
#ifndef DECLIP_CONSTELLATION_H
#define DECLIP_CONSTELLATION_H

#include <declip/common.h>

#define DECLIP_MAX_POINTS 4096

/* "bpsk", "qpsk", "8psk", "16qam", "32qam" (the cross), "64qam", "128qam" (the cross) and "256qam".
 * Returns NULL past the last. */
DECLIP_API const char *declip_constellation_name(size_t index);

/* Writes the points, of unit mean power and Gray-labelled (the crosses nearly so), to `points`, which has
 * room for 256. Returns how many there are, or 0 if the name is unknown. */
DECLIP_API size_t declip_constellation_points(declip_complex *points, const char *name, declip_error *error);

#endif
