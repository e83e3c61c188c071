/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the benchmarks are measured against. */
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

/* The processor's seconds for one FFTW transform at its best: a measured plan, in cache. It leaves FFTW's
 * wisdom as it was. The caller holds the planner's lock. Negative if memory has run out. */
double time_fftw_transform(int size, int repeats);

#ifdef __cplusplus
}
#endif
