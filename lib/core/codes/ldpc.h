/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Quasi-cyclic LDPC codes of any length.
 *
 * The parity-check matrix is a base graph whose every edge is lifted to a Z by Z identity matrix, shifted
 * cyclically. Z is the least lifting that holds the message. docs/frames.md gives the construction. */
#pragma once

#include "codes/code.h"

enum { LDPC_COLUMNS = 48, LDPC_MAX_EDGES = 200, LDPC_MIN_LIFTING = 16, LDPC_LIFTING_STEP = 8 };

/* Check i of the row is on bit (i + shift) mod Z of the column. */
typedef struct ldpc_edge {
    uint8_t row, column;
    uint16_t shift;
} ldpc_edge;

/* The edges to the message's columns, row by row. The parity's are the same dual diagonal in every graph. */
typedef struct ldpc_graph {
    size_t rows, edge_count;
    const ldpc_edge *edges;
} ldpc_graph;

extern const ldpc_graph ldpc_rate_1_2, ldpc_rate_2_3, ldpc_rate_3_4, ldpc_rate_5_6;
extern const ldpc_graph ldpc_rate_1_4, ldpc_rate_1_3, ldpc_rate_2_5;

code_shape ldpc_shape_for(const code *self, size_t message_bits);
void ldpc_encode(const code *self, uint8_t *word, code_shape shape);
float ldpc_iterate(const code *self, code_decoding *work);
