/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef SUPPORT_MEDIAN_H
#define SUPPORT_MEDIAN_H

#include <stddef.h>

/* The upper of the middle values. It reorders them. */
float median_of(float *values, size_t count);

#endif
