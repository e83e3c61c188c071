/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between labels, bits and bins. Labels run in the order of the plan's data carriers. */
/* Parameters:
 *   llrs  room for declip_bits_per_point() ratios for each data carrier, in nats
 */
#ifndef DECLIP_MAPPING_H
#define DECLIP_MAPPING_H

#include <declip/plan.h>

/* Fills one symbol: a point for each data carrier, the pilots, and 0 elsewhere. Labels wrap round. */
DECLIP_API void declip_map(const declip_plan *plan, declip_complex *bins, const uint16_t *labels);

/* The label of the nearest point on each data carrier. */
DECLIP_API void declip_decide(const declip_plan *plan, uint16_t *labels, const declip_complex *bins);

/* Bits in a label, or 0 if the number of points is not a power of two. */
DECLIP_API unsigned declip_bits_per_point(const declip_plan *plan);

/* Max-log ratios log(P(1) / P(0)), so positive means 1 as gr-fec's decoders expect. Each data carrier
 * gives declip_bits_per_point() of them, the label's highest bit first. `variance` has one entry a bin. */
DECLIP_API void declip_soft_bits(const declip_plan *plan, float *llrs, const declip_complex *bins,
                                 const float *variance);

#endif
