/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <stddef.h>

/* The upper of the middle values. It reorders them. */
float median_of(float *values, size_t count);
