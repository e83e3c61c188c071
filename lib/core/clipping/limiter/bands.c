/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "clipping/limiter/bands.h"

#include "support/numeric.h"

#include <string.h>

static const double EDGE_SHARE = 1.0 / 16; /* of the usual density */
static const double MEMORY = 0.94;         /* for each segment */

/* In bins. The window spreads an edge by SPREAD, and a tone over less than LINE. */
static const double SPREAD = 1.5, LEAST_GAP = 4, LINE = 8;

double total_width(const band_list *bands)
{
    double width = 0;
    for (size_t i = 0; i < bands->count; i++)
        width += bands->parts[i].high - bands->parts[i].low;
    return width;
}

/* The density that half the power lies above, so that neither a floor nor a DC offset sets it. */
static double usual_density(const double *spectrum, size_t bins)
{
    enum { OCTAVES = 256 };
    double powers[OCTAVES] = {0}, total = 0, under = 0;
    for (size_t i = 0; i < bins; i++)
        if (spectrum[i] > 0) {
            powers[(size_t)clamp(ilogb(spectrum[i]) + OCTAVES / 2, 0, OCTAVES - 1)] += spectrum[i];
            total += spectrum[i];
        }
    int octave = 0;
    while (octave < OCTAVES - 1 && (under += powers[octave]) < total / 2)
        octave++;
    return total > 0 ? ldexp(1.4, octave - OCTAVES / 2) : 0;
}

static double gap_before(const band_list *list, size_t index)
{
    return list->parts[index].low - list->parts[index - 1].high;
}

static void close_narrowest_gap(band_list *list)
{
    size_t best = 1;
    for (size_t i = 2; i < list->count; i++)
        best = gap_before(list, i) < gap_before(list, best) ? i : best;
    list->parts[best - 1].high = list->parts[best].high;
    list->count--;
    memmove(list->parts + best, list->parts + best + 1, (list->count - best) * sizeof *list->parts);
}

/* `resolution` is in bins, and so are the parts. A row of lines, as a periodic signal has, is one part. */
static band_list runs_above(const double *spectrum, size_t bins, double edge, double resolution)
{
    band_list list = {0};
    bool was_line = false;
    for (size_t start = 0, end; start < bins; start = end + 1) {
        for (end = start; end < bins && spectrum[end] > edge;)
            end++;
        if (end == start)
            continue;
        declip_band run = {(double)start - 0.5, (double)end - 0.5};
        bool is_line = run.high - run.low < LINE * resolution;
        if (list.count &&
            ((is_line && was_line) || run.low - list.parts[list.count - 1].high < LEAST_GAP * resolution)) {
            list.parts[list.count - 1].high = run.high;
            was_line &= is_line;
            continue;
        }
        if (list.count == DECLIP_MAX_BANDS)
            close_narrowest_gap(&list);
        list.parts[list.count++] = run;
        was_line = is_line;
    }
    return list;
}

/* A part that is far narrower than the widest, such as a spur, is of no use to a pulse. */
static band_list bands_of(const double *spectrum, size_t bins, double resolution)
{
    band_list runs = runs_above(spectrum, bins, EDGE_SHARE * usual_density(spectrum, bins), resolution),
              list = {0};
    double widest = 0;
    for (size_t i = 0; i < runs.count; i++)
        widest = fmax(widest, runs.parts[i].high - runs.parts[i].low);
    for (size_t i = 0; i < runs.count; i++) {
        double width = runs.parts[i].high - runs.parts[i].low, spread = fmin(SPREAD * resolution, width / 4);
        if (width > widest / 16)
            list.parts[list.count++] = (declip_band){(runs.parts[i].low + spread) / (double)bins - 0.5,
                                                     (runs.parts[i].high - spread) / (double)bins - 0.5};
    }
    return list;
}

size_t declip_occupied_bands(declip_band *bands, const double *fine_spectrum, size_t bin_count)
{
    band_list list = bands_of(fine_spectrum, bin_count, 1);
    memcpy(bands, list.parts, list.count * sizeof *bands);
    return list.count;
}

void band_finder_add(band_finder *self, const declip_complex *samples)
{
    const float *powers = periodogram_of(&self->segment, samples);
    if (powers[0] == 0 && powers[BAND_BINS / 2] == 0)
        return; /* silence must not make it forget */
    for (size_t i = 0; i < BAND_BINS; i++)
        self->spectrum[i] = MEMORY * self->spectrum[i] + powers[(i + BAND_BINS / 2) % BAND_BINS];
}

band_list band_finder_read(const band_finder *self, double samples)
{
    return bands_of(self->spectrum, BAND_BINS, clamp(0.5 * BAND_BINS / samples, 1, 32));
}
