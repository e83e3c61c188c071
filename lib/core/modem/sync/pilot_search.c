/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/pilot_search.h"

#include "modem/frame/scattered.h"
#include "support/numeric.h"

#include <string.h>

/* The grid's steps in a symbol, and its fine bins in a carrier. */
enum { STEPS = 8, FINE = 4 };

/* Noise passes this once in exp(THRESHOLD) tries, which is a few times an hour. The header then rejects it.
 */
static const float THRESHOLD = 13;

/* A symbol's pilots that have a forerunner: the lowest one's carrier number, and how many. */
typedef struct comb {
    size_t first, count;
} comb;

static comb comb_of(const declip_audio_profile *audio, size_t symbol)
{
    size_t spacing = (size_t)audio->pilot_spacing, advance = (size_t)audio->pilot_advance;
    size_t first = (symbol - 1) * advance % spacing + advance;
    return (comb){first, divide_up((size_t)audio->carriers - first, spacing)};
}

static float *signs_of(const pilot_search *self, size_t symbol, bool is_mirrored)
{
    return self->signs + (2 * symbol + is_mirrored) * self->format->pilot_count;
}

static void make_signs(pilot_search *self)
{
    const declip_frame_format *format = self->format;
    for (size_t symbol = 1; symbol < format->segment_symbols; symbol++) {
        comb pilots = comb_of(format->audio, symbol);
        const pilot *earlier = format->known_tones + (symbol - 1) * format->pilot_count;
        const pilot *later =
            earlier + format->pilot_count + pilots.first / (size_t)format->audio->pilot_spacing;
        for (size_t i = 0; i < pilots.count; i++)
            signs_of(self, symbol, false)[i] = signs_of(self, symbol, true)[pilots.count - 1 - i] =
                crealf(later[i].value * earlier[i].value);
        self->pairs += pilots.count;
    }
}

void pilot_search_init(pilot_search *self, arena *memory, const declip_frame_format *format,
                       const sample_history *history)
{
    const declip_audio_profile *audio = format->audio;
    size_t size = FINE * format->bins, symbols = format->segment_symbols;
    size_t offsets = 2 * (size_t)ceil(audio->most_offset_hz / audio->sample_rate * (double)size) + 1;
    size_t band = FINE * (size_t)(audio->carriers - 1) + offsets;
    *self = (pilot_search){.format = format,
                           .history = history,
                           .plans = fft_of_size(memory, size),
                           .offsets = offsets,
                           .band = band,
                           .signs = ARENA_ARRAY(memory, float, 2 * symbols * format->pilot_count),
                           .padded = ARENA_ARRAY(memory, declip_complex, size),
                           .spectrum = ARENA_ARRAY(memory, declip_complex, size),
                           .latest = ARENA_ARRAY(memory, declip_complex, band),
                           .products = ARENA_ARRAY(memory, declip_complex, 2 * band),
                           .partial = ARENA_ARRAY(memory, declip_complex, offsets),
                           .phases = ARENA_ARRAY(memory, declip_complex, (STEPS * band)),
                           .sums = ARENA_ARRAY(memory, declip_complex, (STEPS * symbols * 2 * offsets))};
    if (self->signs)
        make_signs(self);
}

static int64_t place_of(const pilot_search *self, int64_t step)
{
    return step * (int64_t)self->format->stride / STEPS;
}

/* The first window of the frame whose last is at this step. */
static int64_t frame_window(const pilot_search *self, int64_t step)
{
    return place_of(self, step) - (int64_t)((self->format->segment_symbols - 1) * self->format->stride);
}

int64_t pilot_search_oldest(const pilot_search *self)
{
    return frame_window(self, self->step) - 3 * (int64_t)self->format->stride;
}

/* Each fine bin against the one a pilot's advance below it, a symbol earlier; and above it, for a mirror. */
static void multiply_phases(pilot_search *self)
{
    size_t size = FINE * self->format->bins, band = self->band;
    size_t advance = FINE * (size_t)self->format->audio->pilot_advance;
    memcpy(self->padded, history_at(self->history, place_of(self, self->step)),
           self->format->bins * sizeof *self->padded);
    fft_forward(self->plans, self->spectrum, self->padded);
    declip_complex *earlier = self->phases + (size_t)self->step % STEPS * band, *later = self->latest;
    declip_complex *upright = self->products, *mirrored = upright + band;
    memcpy(later, self->spectrum + size - band / 2, band / 2 * sizeof *later);
    memcpy(later + band / 2, self->spectrum, (band - band / 2) * sizeof *later);
    for (size_t k = 0; k < band; k++)
        later[k] *= 1 / sqrtf(power_of(later[k]) + 1e-30f);
    for (size_t k = advance; k < band; k++) {
        upright[k] = later[k] * conjf(earlier[k - advance]);
        mirrored[k - advance] = later[k - advance] * conjf(earlier[k]);
    }
    memcpy(earlier, later, band * sizeof *earlier);
}

/* Those of the frame whose last window is so many symbols from now. */
static declip_complex *sums_of(const pilot_search *self, size_t symbols_ahead)
{
    size_t ring = STEPS * self->format->segment_symbols;
    return self->sums + ((size_t)self->step + STEPS * symbols_ahead) % ring * 2 * self->offsets;
}

/* This window may be any symbol of a frame, so it adds to the sums of each: a filter in transposed form. */
static void add_to_sums(pilot_search *self)
{
    const declip_audio_profile *audio = self->format->audio;
    size_t symbols = self->format->segment_symbols, spacing = (size_t)audio->pilot_spacing;
    for (size_t symbol = 1; symbol < symbols; symbol++) {
        comb pilots = comb_of(audio, symbol);
        size_t last = pilots.first + (pilots.count - 1) * spacing;
        const size_t lowest[] = {pilots.first, (size_t)audio->carriers - 1 - last};
        for (size_t mirror = 0; mirror < 2; mirror++) {
            const declip_complex *products = self->products + mirror * self->band + FINE * lowest[mirror];
            declip_complex *sums = sums_of(self, symbols - 1 - symbol) + mirror * self->offsets;
            self->history->kernels->modem->mix_rows((float *)self->partial, (const float *)products,
                                                    2 * FINE * spacing, signs_of(self, symbol, mirror),
                                                    pilots.count, 2 * self->offsets);
            for (size_t i = 0; i < self->offsets; i++)
                sums[i] += self->partial[i];
        }
    }
}

/* Scores the frame that ends here, and frees its sums. */
static void score_frame(pilot_search *self)
{
    declip_complex *sums = sums_of(self, 0);
    for (size_t i = 0; i < 2 * self->offsets; i++) {
        float score = power_of(sums[i]) / (float)self->pairs;
        if (score < THRESHOLD || score <= self->best.score)
            continue;
        double fine_bins = (double)(i % self->offsets) - (double)(self->offsets / 2);
        self->best = (pilot_peak){.window = frame_window(self, self->step),
                                  .frequency = 2 * M_PI * fine_bins / (double)(FINE * self->format->bins),
                                  .is_mirrored = i >= self->offsets,
                                  .score = score};
    }
    memset(sums, 0, 2 * self->offsets * sizeof *sums);
}

bool pilot_search_next(pilot_search *self, pilot_peak *peak)
{
    int64_t stride = (int64_t)self->format->stride;
    while (place_of(self, self->step) + stride <= self->history->end) {
        multiply_phases(self);
        add_to_sums(self);
        score_frame(self);
        bool is_past_peak =
            self->best.score > 0 && frame_window(self, self->step) >= self->best.window + stride * 3 / 4;
        self->best.seen_at = place_of(self, self->step++) + stride;
        if (is_past_peak) {
            *peak = self->best;
            self->best.score = 0;
            return true;
        }
    }
    return false;
}
