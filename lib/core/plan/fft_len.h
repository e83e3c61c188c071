/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The check of an FFT size, for plans and for what is made without one. */
#ifndef PLAN_FFT_LEN_H
#define PLAN_FFT_LEN_H

#include <declip/plan.h>

#include "support/error.h"

static inline bool check_fft_len(int fft_len, declip_error *error)
{
    return (fft_len >= DECLIP_MIN_FFT_LEN && fft_len <= DECLIP_MAX_FFT_LEN && fft_len % 2 == 0) ||
           fail(error, "fft_len is %d: it must be even, from %d to %d", fft_len, DECLIP_MIN_FFT_LEN,
                DECLIP_MAX_FFT_LEN);
}

#endif
