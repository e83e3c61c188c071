/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tells bursts from gaps. It seeks a valley between two modes in the histogram of levels, and then asks
 * gate_evidence.h whether what lies under it is a gap. */
#pragma once

#include "meters/power_histogram.h"

/* The stream is judged three times. A DC offset can hide the gaps, but a keyed carrier at 0 Hz looks like a
 * DC offset. A short dip can be a gap, or a narrow signal's fade. Only the whole stream shows which is which.
 */
enum { AS_IT_IS, WITHOUT_DC, WITH_SHORT_GAPS, GATE_VIEWS };

typedef struct gate_decision {
    declip_gate_verdict verdict;
    size_t view, first_busy; /* the classes of that view's histogram from this one on are counted */
} gate_decision;

gate_decision gate_decide(const power_histogram views[GATE_VIEWS]);
