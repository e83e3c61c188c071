/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/preamble_search.h"

#include "support/numeric.h"

/* The metric is SNR / (1 + SNR) on a preamble. Noise passes sqrt(CHANCE / bins) once in exp(CHANCE) windows,
 * and a payload, whose prefixes repeat, scores more than noise. */
static const float CHANCE = 13, LEAST_THRESHOLD = 0.2f, MOST_THRESHOLD = 0.8f, PAYLOAD_THRESHOLD = 0.4f;
static const float LEVEL_SMOOTHING = 0.02f;

void preamble_search_init(preamble_search *self, arena *memory, const declip_frame_format *format,
                          const sample_history *history, int latest_version)
{
    *self = (preamble_search){format, history, .place = -(int64_t)acquisition_lead(format)};
    acquisition_init(&self->reader, memory, format, latest_version);
}

int64_t preamble_search_reach(const declip_frame_format *format)
{
    return (int64_t)(2 * format->bins + acquisition_reach(format));
}

/* The correlation coefficient of two windows in a row. */
static float metric_at(preamble_search *self, int64_t start)
{
    const sample_history *history = self->history;
    repeat_sums sums = history->kernels->measure_repeat(history_at(history, start), self->format->bins);
    if (!history->silence)
        self->level += LEVEL_SMOOTHING * (sums.variance - self->level);
    return sqrtf(power_of(sums.covariance * (1 / (sums.variance + 1e-36f))));
}

/* Steps by half a window until the metric passes its threshold, and then climbs to its peak by eighths. */
static bool find_peak(preamble_search *self, int64_t *peak, int64_t limit, int64_t payload_end)
{
    int64_t bins = (int64_t)self->format->bins, last = limit - preamble_search_reach(self->format);
    float threshold = (float)clamp(sqrtf(CHANCE / (float)bins), LEAST_THRESHOLD, MOST_THRESHOLD);
    for (; self->place <= last; self->place += bins / 2) {
        float top = metric_at(self, self->place);
        if (top < threshold || (top < PAYLOAD_THRESHOLD && self->place + 2 * bins < payload_end))
            continue;
        *peak = self->place;
        for (int64_t start = *peak + bins / 8;
             start <= *peak + bins * 3 / 4 && start <= self->place + 2 * bins; start += bins / 8) {
            float metric = metric_at(self, start);
            *peak = metric > top ? start : *peak;
            top = fmaxf(metric, top);
        }
        return true;
    }
    return false;
}

/* Whether the first copy starts in silence, because the stream or the sender was switched on during it. */
static bool is_cut(const preamble_search *self, int64_t origin)
{
    size_t bins = self->format->bins;
    const declip_complex *first = history_at(self->history, origin), *second = first + bins;
    float first_power = 0, second_power = 0;
    for (size_t n = 0; n < bins / 32 + 6; n++) {
        first_power += power_of(first[n]);
        second_power += power_of(second[n]);
    }
    return origin < 0 || first_power < 0.1f * second_power;
}

search_result preamble_search_next(preamble_search *self, int64_t limit, int64_t payload_end)
{
    const frame_lock *lock = &self->reader.found.lock;
    for (int64_t bins = (int64_t)self->format->bins, peak; find_peak(self, &peak, limit, payload_end);) {
        self->place = peak + bins / 2;
        if (!acquire_preamble(&self->reader, history_at(self->history, peak)))
            continue;
        bool has_header = acquire_header(&self->reader);
        /* Small payload symbols now and then look like a preamble, and so do a voice and a whistle. */
        if (!has_header && (peak < payload_end - bins || self->format->audio))
            continue;
        int64_t origin = history_place_of(self->history, lock->origin);
        self->place = origin + bins + bins / 2;
        if (!has_header)
            return FOUND_BAD_HEADER;
        /* Half a preamble gives a poor channel, which the pattern would show as errors of the link. */
        if (!lock->header.is_pattern || !is_cut(self, origin))
            return FOUND_HEADER;
    }
    return FOUND_NOTHING;
}
