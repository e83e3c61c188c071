/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/constellation.h>

#include "support/error.h"
#include "support/numeric.h"

#include <stdlib.h>
#include <string.h>

static const char *const names[] = {"bpsk", "qpsk", "8psk", "16qam", "32qam", "64qam", "128qam", "256qam"};

const char *declip_constellation_name(size_t index)
{
    return index < COUNT_OF(names) ? names[index] : NULL;
}

static int gray_position(unsigned label)
{
    unsigned position = 0;
    for (; label; label >>= 1)
        position ^= label;
    return (int)position;
}

static int odd_level(unsigned label, unsigned bits)
{
    return 2 * gray_position(label) + 1 - (1 << bits);
}

/* An odd number of bits makes a rectangle. Its outer columns move above and below it to form the cross. */
static declip_complex qam_point(unsigned label, unsigned bits)
{
    unsigned im_bits = bits / 2;
    int re = odd_level(label >> im_bits, bits - im_bits), im = odd_level(label % (1u << im_bits), im_bits);
    int unit = (1 << im_bits) / 2, across = abs(re), up = abs(im);
    if (bits >= 5 && across > 3 * unit) {
        across = up > unit ? across - 2 * unit : 4 * unit - across;
        up = up > unit ? 4 * unit - up : up + 2 * unit;
    }
    return complex_of((float)(re < 0 ? -across : across), (float)(im < 0 ? -up : up));
}

static size_t make_points(declip_complex *points, unsigned bits)
{
    size_t count = (size_t)1 << bits;
    double power = 0;
    for (unsigned label = 0; label < count; label++) {
        points[label] = bits == 3 ? phasor(M_PI / 4 * gray_position(label)) : qam_point(label, bits);
        power += power_of(points[label]) / (double)count;
    }
    for (size_t label = 0; label < count; label++)
        points[label] *= (float)(1 / sqrt(power));
    return count;
}

size_t declip_constellation_points(declip_complex *points, const char *name, declip_error *error)
{
    char known[96] = "";
    for (unsigned i = 0; i < COUNT_OF(names); i++) {
        if (name && strcmp(name, names[i]) == 0)
            return make_points(points, i + 1);
        append_to_list(known, sizeof known, names[i]);
    }
    return fail(error, "the constellation \"%.40s\" is unknown: choose from %s", name ? name : "", known);
}
