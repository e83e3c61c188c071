/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "radio/acquisition.h"

#include "support/numeric.h"

#include <string.h>

enum { MAX_TONE_GAP = 8 };

/* Radios are no cleaner than this, and a receiver that expects better trusts its own small errors. */
static const float NOISE_FLOOR = 2e-5f;
static const double CLOCK_DOUBT = 60e-6;

static size_t best_tone_gap(const declip_plan *plan)
{
    size_t best = 1, most = 0;
    for (size_t gap = 1; gap <= MAX_TONE_GAP; gap++) {
        size_t pairs = 0;
        for (size_t k = gap; k < plan->bins; k++)
            pairs += plan->is_data[k] && plan->is_data[k - gap];
        if (pairs > most) {
            most = pairs;
            best = gap;
        }
    }
    return best;
}

/* The channel and the timing nearly cancel in the product of two close tones. Returns the products' power. */
static float transform_products(acquisition *self, declip_complex *out, const declip_complex *bins)
{
    size_t count = self->format->bins, gap = self->tone_gap;
    float power = 0;
    for (size_t k = 0; k < count; k++) {
        self->rough[k] = bins[k] * conjf(bins[k >= gap ? k - gap : k + count - gap]);
        power += power_of(self->rough[k]);
    }
    fft_forward(self->fit.plans, out, self->rough);
    return power;
}

bool acquisition_init(acquisition *self, arena *memory, const declip_frame_format *format,
                      declip_error *error)
{
    size_t bins = format->bins;
    self->format = format;
    self->transform = declip_transform_create((int)bins, 1, error);
    self->header_clipper = declip_clipper_create(format->header_plan, error);
    channel_fit_init(&self->fit, memory, bins, format->prefix - format->ramp);
    declip_complex **arrays[] = {&self->signature, &self->inverse, &self->first,  &self->second,
                                 &self->leak,      &self->rough,   &self->smooth, &self->smooth_leak,
                                 &self->channel,   &self->occupied};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = ARENA_ARRAY(memory, declip_complex, bins);
    self->header_bins = ARENA_ARRAY(memory, declip_complex, bins * format->header_symbols);
    if (!self->transform || !self->header_clipper || !arena_check(memory, error))
        return false;

    for (size_t k = 0; k < bins; k++) {
        self->occupied[k] = self->fit.sounded[k] = format->header_plan->is_data[k];
        self->inverse[k] = self->fit.sounded[k] ? 1 / format->preamble[k] : 0;
        self->first[k] = self->fit.sounded[k] ? format->preamble[k] / cabsf(format->preamble[k]) : 0;
    }
    channel_fit_prepare(&self->fit);
    self->tone_gap = best_tone_gap(format->header_plan);
    transform_products(self, self->signature, self->first);
    return true;
}

void acquisition_release(acquisition *self)
{
    declip_transform_destroy(self->transform);
    declip_clipper_destroy(self->header_clipper);
}

size_t acquisition_lead(const declip_frame_format *format)
{
    return format->bins / 2;
}

size_t acquisition_reach(const declip_frame_format *format)
{
    return format->bins / 2 + (size_t)symbol_window(format, format->header_symbols - 1) + format->bins;
}

static void read_bins(acquisition *self, declip_complex *bins, long start)
{
    lock_read_bins(&self->lock, self->format->plan, self->transform, bins, start);
}

/* Takes the DC, the level and the carrier offset's fraction from the two copies. */
static bool read_repeat(acquisition *self)
{
    size_t bins = self->format->bins;
    repeat_sums sums = self->format->plan->kernels->measure_repeat(self->lock.origin, bins);
    double turn = cargf(sums.covariance) - self->lock.frequency * (double)bins;
    self->lock.frequency += remainder(turn, 2 * M_PI) / (double)bins;
    self->lock.dc = sums.mean;
    self->lock.scale = 1 / sqrtf(sums.variance);
    return sums.variance > 1e-30f;
}

/* Correlates with the preamble at every shift at once. False if no shift stands out. */
static bool find_whole_offset(acquisition *self)
{
    size_t bins = self->format->bins, best = 0;
    read_bins(self, self->first, (long)bins / 2);
    float power = transform_products(self, self->second, self->first);
    for (size_t n = 0; n < bins; n++)
        self->second[n] *= conjf(self->signature[n]) / (float)bins;
    fft_inverse(self->fit.plans, self->first, self->second);
    for (size_t shift = 1; shift < bins; shift++)
        best = power_of(self->first[shift]) > power_of(self->first[best]) ? shift : best;
    self->lock.frequency += 2 * M_PI * ((double)best / (double)bins - (best >= bins / 2));

    /* By chance the peak reaches `power` times a few. The preamble gives up to the number of tones. */
    float tones = (float)self->format->header_plan->options.data_count;
    return power_of(self->first[best]) > fminf(14, 0.25f * tones) * power;
}

static void find_timing(acquisition *self)
{
    long middle = (long)self->format->bins / 2;
    read_bins(self, self->first, middle);
    /* A window half a symbol late turns every other bin over. */
    for (size_t k = 0; k < self->format->bins; k++)
        self->rough[k] = self->first[k] * self->inverse[k] * (k % 2 ? -1.0f : 1.0f);
    self->lock.origin += channel_fit_locate(&self->fit, self->rough);
}

/* The mean of the samples holds some signal too, unless the carrier offset is 0. What is left of the DC is
 * whatever best explains both the difference between the copies and the roughness of their mean. */
static void refine_dc(acquisition *self)
{
    size_t bins = self->format->bins;
    const frame_lock *lock = &self->lock;
    memset(self->leak, 0, bins * sizeof *self->leak);
    self->format->plan->kernels->rotate(self->leak, self->leak, -1, 1, 0, -lock->frequency, bins);
    declip_transform_to_bins(self->transform, self->leak, self->leak);
    declip_complex later = phasor(-lock->frequency * (double)bins), in_mean = (1 + later) / 2,
                   in_gap = (1 - later) / 2;

    for (size_t k = 0; k < bins; k++)
        self->rough[k] = in_mean * self->leak[k] * self->inverse[k];
    channel_fit_project(&self->fit, self->smooth_leak, self->rough, 0);
    for (size_t k = 0; k < bins; k++)
        self->rough[k] = (self->first[k] + self->second[k]) / 2 * self->inverse[k];
    channel_fit_project(&self->fit, self->smooth, self->rough, 0);

    declip_complex match = 0;
    float weight = 0;
    for (size_t k = 0; k < bins; k++) {
        declip_complex tone = self->format->preamble[k], gap_leak = in_gap * self->leak[k];
        declip_complex mean_leak = in_mean * self->leak[k] - self->smooth_leak[k] * tone;
        match += ((self->first[k] + self->second[k]) / 2 - self->smooth[k] * tone) * conjf(mean_leak);
        match += (self->first[k] - self->second[k]) / 2 * conjf(gap_leak);
        weight += power_of(mean_leak) + power_of(gap_leak);
    }
    declip_complex dc = match / (weight + 1e-3f * (float)bins);
    self->lock.dc += dc / lock->scale;
    for (size_t k = 0; k < bins; k++) {
        self->first[k] -= dc * self->leak[k];
        self->second[k] -= dc * later * self->leak[k];
        self->rough[k] = (self->first[k] + self->second[k]) / 2 * self->inverse[k];
        self->smooth[k] -= dc * self->smooth_leak[k];
    }
}

/* The channel is that of the moment between the copies, and their difference starts the tracker. */
static void start_tracking(acquisition *self)
{
    const declip_frame_format *format = self->format;
    mismatch change = measure_mismatch(format->plan, self->second, self->occupied, self->first);
    double steps = (double)format->stride / (double)format->bins;
    double doubt = pow(2 * M_PI * CLOCK_DOUBT, 2), belief = doubt / (doubt + change.slope_variance);
    double phase_variance = fmin(change.phase_variance, 1);
    self->lock.state = (drift){.phase = {.rate = change.phase * steps,
                                         .value_variance = phase_variance / 4,
                                         .rate_variance = phase_variance * steps * steps},
                               .slope = {.rate = belief * change.slope * steps,
                                         .rate_variance = (1 - belief) * doubt * steps * steps},
                               .gain = 1};
    self->signal_power = (float)change.signal_power;
    self->noise_power = fmaxf((float)change.residual_power / 2, NOISE_FLOOR * self->signal_power);
}

/* If the fit leaves more than noise, the channel is longer than the prefix, and some of that is put back. */
static void settle_channel(acquisition *self)
{
    const declip_plan *plan = self->format->header_plan;
    float noise = self->noise_power * power_of(self->inverse[plan_data_bin(plan, 0)]) / 2;
    float trust = fmaxf(1 - 1.3f * noise / channel_fit_leftover(&self->fit, self->smooth, self->rough), 0);
    for (size_t k = 0; k < plan->bins; k++)
        self->channel[k] = self->smooth[k] + trust * (self->rough[k] - self->smooth[k]);
}

bool acquire_preamble(acquisition *self, const declip_complex *guess)
{
    self->lock = (frame_lock){.origin = guess};
    if (!read_repeat(self) || !find_whole_offset(self))
        return false;
    find_timing(self);
    if (!read_repeat(self))
        return false;
    read_bins(self, self->first, 0);
    read_bins(self, self->second, (long)self->format->bins);
    refine_dc(self);
    start_tracking(self);
    settle_channel(self);
    return self->signal_power > 0;
}

double acquisition_snr_db(const acquisition *self)
{
    double occupancy = (double)self->format->header_plan->options.data_count / (double)self->format->bins;
    return to_db(fmax(self->signal_power / self->noise_power - 1, 1e-3) * occupancy / PREAMBLE_POWER);
}

/* From the middle of the preamble to the middle of the header's first symbol. */
static double symbols_to_header(const declip_frame_format *format)
{
    return ((double)symbol_window(format, 0) - (double)format->bins / 2) / (double)format->stride;
}

static void decide_header(acquisition *self, uint8_t *bytes)
{
    const declip_frame_format *format = self->format;
    float evidence[HEADER_BITS] = {0}, distortion = 0.05f * (float)format->header_plan->point_power;
    drift state = self->lock.state;
    for (size_t i = 0; i < format->header_symbols; i++) {
        declip_complex *bins = self->header_bins + i * format->bins;
        read_bins(self, bins, symbol_window(format, i));
        drift_advance(&state, i ? 1 : symbols_to_header(format));
        drift_remove(&state, format->plan, self->first, bins, 0);
        for (size_t k = 0; k < format->bins; k++)
            self->first[k] *=
                conjf(self->channel[k]) / (self->noise_power + distortion * power_of(self->channel[k]));
        header_add_evidence(format, evidence, self->first, i);
    }
    for (size_t bit = 0; bit < HEADER_BITS; bit++)
        bytes[bit / 8] = (uint8_t)(bytes[bit / 8] << 1 | (evidence[bit] > 0));
}

/* Once read, the header is a known signal. What it leaves includes the channel estimate's own error and an
 * amplifier's distortion, which the preamble's two copies share and so cannot show. */
static float learn_from_header(acquisition *self, const uint8_t *bytes, double clip_db)
{
    const declip_frame_format *format = self->format;
    float boost = clipping_boost(format->header_plan, clip_db), residual = 0;
    declip_clipper_set_clip_db(self->header_clipper, clip_db, NULL);
    for (size_t i = 0; i < format->header_symbols; i++) {
        header_symbol(format, self->second, bytes, i);
        declip_clipper_execute(self->header_clipper, self->second, NULL, self->second);
        for (size_t k = 0; k < format->bins; k++)
            self->second[k] *= boost;
        drift_advance(&self->lock.state, i ? 1 : symbols_to_header(format));
        drift_remove(&self->lock.state, format->plan, self->first, self->header_bins + i * format->bins, 0);
        mismatch seen = measure_mismatch(format->plan, self->first, self->channel, self->second);
        drift_update(&self->lock.state, &seen);
        residual += (float)seen.residual_power / (float)format->header_symbols;
    }
    return residual;
}

bool acquire_header(acquisition *self, declip_frame_header *header)
{
    uint8_t bytes[DECLIP_HEADER_BYTES] = {0};
    decide_header(self, bytes);
    if (!declip_frame_header_read(header, bytes) || !declip_frame_check(self->format, header, NULL))
        return false;
    self->noise_power = fmaxf(self->noise_power, learn_from_header(self, bytes, header->clip_db));
    float boost = clipping_boost(self->format->plan, header->clip_db);
    for (size_t k = 0; k < self->format->bins; k++)
        self->channel[k] *= boost;
    return true;
}
