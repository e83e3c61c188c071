/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The level by which the idle gate judges each cell of a stream. It is the power, smoothed, with short dips
 * filled in: a narrow signal's envelope often falls to nothing, and that is no gap.
 *
 * The filling is a morphological closing. That commutes with any threshold, so the threshold can be chosen
 * afterwards, and unlike a longer average it leaves the edges of a burst where they are. */
#pragma once

#include <declip/papr_meter.h>

enum {
    GATE_CELL = 8,         /* samples that the gate passes or stops together */
    SHORT_GAP = 32,        /* samples: the least that is a gap in a signal that fills its band */
    LONG_GAP = 256,        /* and the least in a narrow one */
    GATE_REACH = LONG_GAP, /* samples that the gate must see on each side of a cell */
    GATE_STEP = 960,       /* samples judged at a time */
    GATE_WINDOW = GATE_REACH + GATE_STEP + GATE_REACH,
    WINDOW_CELLS = GATE_WINDOW / GATE_CELL,
};

/* What is left of a DC offset is rounding and drift, so levels this far under it are all alike. */
static const float DC_RESIDUE = 1e-5f;

typedef struct cell_level {
    float level;
    float power; /* of the cell alone */
} cell_level;

/* Sums that tell noise from a waveform. All but the first are taken without `dc`. */
typedef struct texture {
    double whole_squares;           /* of the power */
    double _Complex values;         /* the samples, which hold what is left of the offset */
    double energy, squares;         /* the power, and its square */
    double pairs;                   /* of neighbouring samples */
    double _Complex earlier, later; /* the two of each pair */
    double _Complex lag;            /* the later times the conjugate of the earlier */
    double lag_energy;              /* and the mean power of the two */
} texture;

texture texture_of(const declip_complex *samples, size_t count, size_t stride, declip_complex dc);
void texture_add(texture *sum, const texture *part);

/* A receiver's DC offset, as the mean of the stream weighted towards its quiet parts. */
typedef struct dc_tracker {
    declip_complex dc;
    double weight;
} dc_tracker;

void dc_tracker_update(dc_tracker *self, const declip_complex *samples, size_t n);

/* The power of each cell of GATE_WINDOW samples, with `dc` taken off them first. */
void gate_powers(float powers[WINDOW_CELLS], const declip_complex *window, declip_complex dc);

/* For the cells of the window's middle GATE_STEP samples, with dips of under `least_gap` samples filled. */
void gate_levels(cell_level *cells, const float powers[WINDOW_CELLS], size_t least_gap);
