/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The analytic signal of a real stream: its positive frequencies, doubled. The magnitude is the envelope. */
/* Parameters:
 *   in   `n` real samples
 *   n    how many samples there are
 *   out  room for n + DECLIP_ANALYTIC_HELD samples
 */
#ifndef DECLIP_ANALYTIC_H
#define DECLIP_ANALYTIC_H

#include <declip/common.h>

/* The most samples that wait for the next call. */
#define DECLIP_ANALYTIC_HELD 49152

/* Frequencies closer than this share of the sample rate to 0 Hz, or to half the rate, are weakened. A DC
 * offset is removed. */
#define DECLIP_ANALYTIC_EDGE 2e-4

/* One object serves one thread. */
typedef struct declip_analytic declip_analytic;

DECLIP_API declip_analytic *declip_analytic_create(declip_error *error);
DECLIP_API void declip_analytic_destroy(declip_analytic *analytic);

/* Takes `n` samples, of which those that are not finite count as 0. Returns how many it wrote.
 * Output number i belongs to input number i. */
DECLIP_API size_t declip_analytic_execute(declip_analytic *analytic, declip_complex *out, const float *in,
                                          size_t n);

/* Ends the stream. Returns how many samples it wrote to `out`, at most DECLIP_ANALYTIC_HELD. */
DECLIP_API size_t declip_analytic_flush(declip_analytic *analytic, declip_complex *out);

#endif
