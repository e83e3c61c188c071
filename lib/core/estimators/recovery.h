/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The column of the method table that the modem reads. */
#pragma once

#include <declip/methods.h>

/* How the modem's turbo receiver undoes the clipping in each round. */
typedef enum recovery {
    RECOVER_NOTHING,
    RECOVER_BY_ESTIMATOR,  /* the method runs on each symbol, and hears nothing from the decoder */
    RECOVER_BY_RECLIPPING, /* the decoder's beliefs are clipped again, as in reclip.h */
    RECOVER_BY_EP          /* the steps of `ep` run on the decoder's beliefs */
} recovery;

/* For one of the table's own, as declip_estimator_method gives them. */
recovery method_recovery(const declip_method_info *info);
