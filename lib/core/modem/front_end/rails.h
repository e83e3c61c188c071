/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds a converter's saturation: many of the I and Q values then sit at the least and the greatest. */
#ifndef RECEIVER_RAILS_H
#define RECEIVER_RAILS_H

#include <declip/common.h>

typedef struct rails {
    float low, high; /* values from these outwards count as saturated */
    float share;     /* of all values */
} rails;

rails find_rails(const declip_complex *samples, size_t count);

#endif
