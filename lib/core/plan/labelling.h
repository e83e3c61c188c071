/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include "kernels/modem_kernels.h"

/* Finds whether the labels of 2^bits points split between the axes. `points` must outlive the result. */
void labelling_describe(labelling *result, const declip_complex *points, unsigned bits);
