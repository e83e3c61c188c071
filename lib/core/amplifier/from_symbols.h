/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An amplifier's curve from OFDM symbols whose sent bins are known, as they were received within the channel.
 *
 * Each symbol has a gain and a noise of its own, which are found in turn with the curve. */
#ifndef AMPLIFIER_FROM_SYMBOLS_H
#define AMPLIFIER_FROM_SYMBOLS_H

#include <declip/amplifier.h>

/* `count` rows of `bins`, with DC in the middle. A sent bin is the amplitude of its tone in the samples. */
typedef struct known_symbols {
    size_t bins, count;
    declip_complex *sent, *equalized;
    float *weight; /* each equalized bin's precision, to within a factor for each symbol */
} known_symbols;

/* Its error is that of the curve, as the noise and the agreement of the symbols' two halves show it. */
declip_amplifier *amplifier_from_symbols(const known_symbols *symbols, declip_error *error);

#endif
