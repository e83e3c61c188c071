/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "codes/ldpc.h"

#include "support/numeric.h"

#include <string.h>

code_shape ldpc_shape_for(const code *self, size_t message_bits)
{
    const ldpc_graph *graph = self->structure;
    size_t columns = LDPC_COLUMNS - graph->rows;
    size_t lifting =
        larger(divide_up(message_bits, columns * LDPC_LIFTING_STEP) * LDPC_LIFTING_STEP, LDPC_MIN_LIFTING);
    return (code_shape){message_bits, columns * lifting - message_bits, graph->rows * lifting};
}

/* The first parity column meets the first, the middle and the last row, with shifts of 1, 0 and 1. Each
 * further one joins two rows in turn. So the sum of all rows holds the first column alone. */
static size_t list_parity_edges(ldpc_edge *edges, const ldpc_graph *graph, size_t row)
{
    size_t count = 0, first = LDPC_COLUMNS - graph->rows, last_row = graph->rows - 1;
    if (row == 0 || row == graph->rows / 2 || row == last_row)
        edges[count++] = (ldpc_edge){(uint8_t)row, (uint8_t)first, row != graph->rows / 2};
    for (size_t column = larger(row, 1); column <= smaller(row + 1, last_row); column++)
        edges[count++] = (ldpc_edge){(uint8_t)row, (uint8_t)(first + column), 0};
    return count;
}

static void add_bits(uint8_t *restrict sum, const uint8_t *restrict bits, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] ^= bits[i];
}

static void add_shifted(uint8_t *sum, const uint8_t *column, size_t shift, size_t lifting)
{
    add_bits(sum, column + shift, lifting - shift);
    add_bits(sum + lifting - shift, column, shift);
}

/* Back-substitution, as Richardson and Urbanke give it for a nearly triangular matrix. */
void ldpc_encode(const code *self, uint8_t *word, code_shape shape)
{
    const ldpc_graph *graph = self->structure;
    size_t rows = graph->rows, lifting = shape.parity_bits / rows;
    uint8_t *parity = word + shape.message_bits + shape.padding_bits;

    /* Each row's sum over the message waits in the column that it will settle. The last row's has none. */
    memset(parity, 0, shape.parity_bits);
    for (const ldpc_edge *edge = graph->edges; edge < graph->edges + graph->edge_count; edge++)
        add_shifted(parity + (edge->row + 1u) % rows * lifting, word + edge->column * lifting,
                    edge->shift % lifting, lifting);
    for (size_t column = 1; column < rows; column++)
        add_bits(parity, parity + column * lifting, lifting);

    add_shifted(parity + lifting, parity, 1, lifting);
    add_bits(parity + (rows / 2 + 1) * lifting, parity, lifting);
    for (size_t column = 2; column < rows; column++)
        add_bits(parity + column * lifting, parity + (column - 1) * lifting, lifting);
}

/* A column's posteriors during an iteration. Each layer leaves them in its own checks' order, from bit
 * `first` on, which spares turning them back and forth. */
typedef struct turned_column {
    llr *values;
    size_t first;
} turned_column;

static void continue_cyclically(llr *values, size_t lifting)
{
    for (size_t i = 0; i < CHECK_STEP; i += LDPC_MIN_LIFTING)
        memcpy(values + lifting + i, values + i, LDPC_MIN_LIFTING * sizeof *values);
}

/* Each edge writes to its spare array, and the one that it read becomes the spare. */
static size_t update_layer(const modem_kernels *kernels, check_layer layer, const ldpc_edge *edges,
                           turned_column *columns, llr **spares)
{
    layer_edge views[LDPC_COLUMNS];
    for (size_t e = 0; e < layer.degree; e++) {
        turned_column *column = &columns[edges[e].column];
        size_t shift = edges[e].shift % (unsigned)layer.lifting;
        size_t ahead = shift - column->first + (shift < column->first ? layer.lifting : 0);
        views[e] = (layer_edge){.in = column->values, .out = spares[e], .first = ahead};
        spares[e] = column->values;
        *column = (turned_column){views[e].out, shift};
    }
    layer.edges = views;
    size_t failed = kernels->update_checks(&layer);
    for (size_t e = 0; e < layer.degree; e++)
        continue_cyclically(views[e].out, layer.lifting);
    return failed;
}

/* Layered belief propagation: each row of the base graph is a layer, and sees the one before it. */
float ldpc_iterate(const code *self, code_decoding *work)
{
    const ldpc_graph *graph = self->structure;
    size_t lifting = work->shape.parity_bits / graph->rows, failed = 0;
    size_t width = divide_up(lifting, CHECK_STEP) * CHECK_STEP, room = width + CHECK_STEP;
    turned_column columns[LDPC_COLUMNS];
    llr *spares[LDPC_COLUMNS];
    for (size_t c = 0; c < LDPC_COLUMNS; c++) {
        columns[c] = (turned_column){work->state + c * room, 0};
        spares[c] = work->state + (LDPC_COLUMNS + c) * room;
        memcpy(columns[c].values, work->posteriors + c * lifting, lifting * sizeof(llr));
        continue_cyclically(columns[c].values, lifting);
    }

    check_layer layer = {.messages = work->state + 2 * LDPC_COLUMNS * room,
                         .lifting = lifting,
                         .is_first = work->iterations++ == 0};
    const ldpc_edge *next = graph->edges, *end = next + graph->edge_count;
    for (size_t row = 0; row < graph->rows; row++, layer.messages += layer.degree * width) {
        ldpc_edge edges[LDPC_COLUMNS];
        for (layer.degree = 0; next < end && next->row == row; next++)
            edges[layer.degree++] = *next;
        layer.degree += list_parity_edges(edges + layer.degree, graph, row);
        failed += update_layer(work->kernels, layer, edges, columns, spares);
    }

    for (size_t c = 0; c < LDPC_COLUMNS; c++) {
        size_t first = columns[c].first, rest = lifting - first;
        memcpy(work->posteriors + c * lifting + first, columns[c].values, rest * sizeof(llr));
        memcpy(work->posteriors + c * lifting, columns[c].values + rest, first * sizeof(llr));
    }
    return (float)failed / (float)work->shape.parity_bits;
}
