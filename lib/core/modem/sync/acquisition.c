/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/acquisition.h"

#include "support/numeric.h"

#include <string.h>

enum { MAX_TONE_GAP = 8 };

/* Radios are no cleaner than this, and a receiver that expects better trusts its own small errors. */
static const float NOISE_FLOOR = 2e-5f;
static const float MIRROR_MARGIN = 1.2f;
static const float STRONG_BIN = 2.5f;         /* over the mean of the occupied ones */
static const float INTERFERER_GAP = 4;        /* over the noise */
static const float DC_RIDGE = 1e-3f;          /* keeps a DC that hardly shows from being guessed at */
static const float HEADER_DISTORTION = 0.05f; /* over the power of a tone, at a typical clip level */

/* Ratios of two measures of one noise: what chance often gives, and what it hardly ever does. */
static const float CHANCE_EXCESS = 1.3f, REAL_EXCESS = 1.6f;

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

static void make_signatures(acquisition *self)
{
    const declip_frame_format *format = self->format;
    for (size_t k = 0; k < format->bins; k++)
        self->first[k] = self->fit.sounded[k] ? format->preamble[k] / cabsf(format->preamble[k]) : 0;
    for (size_t k = 0; k < format->bins; k++)
        self->second[k] = conjf(self->first[(format->bins - k) % format->bins]);
    transform_products(self, self->signatures[false], self->first);
    transform_products(self, self->signatures[true], self->second);
}

void acquisition_init(acquisition *self, arena *memory, const declip_frame_format *format, int latest_version)
{
    size_t bins = format->bins, header_values = 2 * format->header_symbols * format->row;
    self->format = format;
    self->latest_version = latest_version;
    window_reader_init(&self->windows, memory, format);
    frame_clipper_init(&self->clipper, memory, format);
    channel_fit_init(&self->fit, memory, format->header_plan, format->prefix - format->ramp);
    ARENA_ARRAYS(memory, declip_complex, bins, &self->signatures[0], &self->signatures[1], &self->inverse,
                 &self->first, &self->second, &self->dc_bins, &self->rough, &self->smooth, &self->smooth_dc,
                 &self->found.channel, &self->occupied);
    self->matched = ARENA_ARRAY(memory, declip_complex, header_values);
    self->header_weight = ARENA_ARRAY(memory, float, bins);
    if (!arena_check(memory, NULL))
        return;

    for (size_t k = 0; k < bins; k++) {
        self->occupied[k] = self->fit.sounded[k];
        self->inverse[k] = self->fit.sounded[k] ? 1 / format->preamble[k] : 0;
    }
    self->tone_gap = best_tone_gap(format->header_plan);
    make_signatures(self);
}

size_t acquisition_lead(const declip_frame_format *format)
{
    return format->bins / 2;
}

size_t acquisition_reach(const declip_frame_format *format)
{
    return format->bins / 2 + (size_t)symbol_window(format, 2 * format->header_symbols - 1) + format->bins;
}

static void read_bins(acquisition *self, declip_complex *bins, long start)
{
    window_read(&self->windows, &self->found.lock, bins, start, 0);
}

/* The window in the middle of the preamble, with its strongest bins held down so that an interferer on a few
 * of them cannot outvote the rest. */
static void read_limited_bins(acquisition *self)
{
    size_t bins = self->format->bins;
    float occupancy = (float)self->format->header_plan->options.data_count / (float)bins;
    read_bins(self, self->first, (long)bins / 2);
    for (size_t k = 0; k < bins; k++) {
        float excess = power_of(self->first[k]) * occupancy / STRONG_BIN;
        self->first[k] *= 1 / (excess > 1 ? excess : 1);
    }
}

/* Takes the DC, the level and the carrier offset's fraction from the two copies, as Schmidl and Cox do. */
static bool read_repeat(acquisition *self)
{
    size_t bins = self->format->bins;
    repeat_sums sums = self->format->plan->kernels->measure_repeat(self->found.lock.origin, bins);
    double advance = cargf(sums.covariance) - self->found.lock.frequency * (double)bins;
    self->found.lock.frequency += remainder(advance, 2 * M_PI) / (double)bins;
    self->found.lock.dc = sums.mean;
    self->found.lock.scale = 1 / sqrtf(sums.variance);
    return sums.variance > 1e-30f;
}

/* Correlates the products with a signature at every shift at once. Returns the best shift's power. */
static float correlate(acquisition *self, size_t *best, const declip_complex *products, bool is_mirrored)
{
    size_t bins = self->format->bins;
    for (size_t n = 0; n < bins; n++)
        self->rough[n] = products[n] * conjf(self->signatures[is_mirrored][n]);
    fft_inverse(self->fit.plans, self->first, self->rough);
    float top = 0;
    *best = 0;
    for (size_t shift = 0; shift < bins; shift++)
        if (power_of(self->first[shift]) > top) {
            top = power_of(self->first[shift]);
            *best = shift;
        }
    return top / (float)(bins * bins);
}

/* Finds the carrier offset's whole number of carriers, and whether I and Q are swapped. False if no shift
 * stands out. */
static bool find_whole_offset(acquisition *self)
{
    size_t bins = self->format->bins, shifts[2];
    read_limited_bins(self);
    float power = transform_products(self, self->second, self->first);
    float upright = correlate(self, &shifts[false], self->second, false);
    float mirrored = correlate(self, &shifts[true], self->second, true);
    /* A mirror must be clearly better, since few carriers can match one by chance. */
    self->found.lock.is_mirrored = mirrored > MIRROR_MARGIN * upright;
    size_t best = shifts[self->found.lock.is_mirrored];
    self->found.lock.frequency += 2 * M_PI * ((double)best / (double)bins - (best >= bins / 2));

    /* By chance the peak reaches `power` times a few. The preamble gives up to the number of tones. */
    float tones = (float)self->format->header_plan->options.data_count;
    return (self->found.lock.is_mirrored ? mirrored : upright) > fminf(14, 0.25f * tones) * power;
}

static void find_timing(acquisition *self)
{
    read_limited_bins(self);
    /* A window half a symbol late turns every other bin over. */
    for (size_t k = 0; k < self->format->bins; k++)
        self->rough[k] = self->first[k] * self->inverse[k] * (k % 2 ? -1.0f : 1.0f);
    self->found.lock.origin += channel_fit_locate(&self->fit, self->rough);
}

/* The mean of the samples holds some signal too, unless the carrier offset is 0, so a little DC is left. This
 * is its least-squares estimate. A DC of d adds d * dc_bins to the first copy, and that times `copy_phasor`
 * to the second. It shows in two residuals that the signal does not reach: half the copies' difference, and
 * the part of their mean that no short impulse response explains. docs/theory.md has the equations. */
static void refine_dc(acquisition *self)
{
    size_t bins = self->format->bins;
    declip_complex copy_phasor = window_read_dc(&self->windows, &self->found.lock, self->dc_bins);
    declip_complex mean_share = (1 + copy_phasor) / 2, difference_share = (1 - copy_phasor) / 2;

    for (size_t k = 0; k < bins; k++)
        self->rough[k] = mean_share * self->dc_bins[k] * self->inverse[k];
    channel_fit_project(&self->fit, self->smooth_dc, self->rough, 0);
    for (size_t k = 0; k < bins; k++)
        self->rough[k] = 0.5f * (self->first[k] + self->second[k]) * self->inverse[k];
    channel_fit_project(&self->fit, self->smooth, self->rough, 0);

    declip_complex correlation = 0;
    float energy = DC_RIDGE * (float)bins;
    for (size_t k = 0; k < bins; k++) {
        declip_complex tone = self->format->preamble[k],
                       dc_in_difference = difference_share * self->dc_bins[k];
        declip_complex dc_in_mean = mean_share * self->dc_bins[k] - self->smooth_dc[k] * tone;
        correlation +=
            (0.5f * (self->first[k] + self->second[k]) - self->smooth[k] * tone) * conjf(dc_in_mean);
        correlation += 0.5f * (self->first[k] - self->second[k]) * conjf(dc_in_difference);
        energy += power_of(dc_in_mean) + power_of(dc_in_difference);
    }
    declip_complex dc = correlation / energy;
    self->found.lock.dc += (self->found.lock.is_mirrored ? conjf(dc) : dc) / self->found.lock.scale;
    for (size_t k = 0; k < bins; k++) {
        self->first[k] -= dc * self->dc_bins[k];
        self->second[k] -= dc * copy_phasor * self->dc_bins[k];
        self->rough[k] = 0.5f * (self->first[k] + self->second[k]) * self->inverse[k];
        self->smooth[k] -= dc * self->smooth_dc[k];
    }
}

/* The fit of one copy to the other takes the first as clean, and so explains some of the noise away. Total
 * least squares does not: the noise is the smaller eigenvalue of the two copies' covariance. */
static double noise_between_copies(const mismatch *fit)
{
    double first = fit->signal_power, second = fit->gain * fit->gain * first + fit->residual_power;
    double determinant = first * fit->residual_power, mean = (first + second) / 2;
    return determinant / (mean + sqrt(fmax(mean * mean - determinant, 0)));
}

/* The channel is that of the moment between the copies, and their difference starts the tracker. */
static void start_tracking(acquisition *self)
{
    const declip_frame_format *format = self->format;
    mismatch change = measure_mismatch(format->plan, self->second, self->occupied, self->first);
    double steps = (double)format->stride / (double)format->bins;
    double prior = CLOCK_SLOPE_VARIANCE, kalman_gain = prior / (prior + change.slope_variance);
    double phase_variance = fmin(change.phase_variance, 1);
    self->found.lock.state = (drift){.phase = {.rate = change.phase * steps,
                                               .value_variance = phase_variance / 4,
                                               .rate_variance = phase_variance * steps * steps},
                                     .slope = {.rate = kalman_gain * change.slope * steps,
                                               .rate_variance = (1 - kalman_gain) * prior * steps * steps},
                                     .gain = 1};
    self->signal_power = (float)change.signal_power;
    self->found.noise_power = fmaxf((float)noise_between_copies(&change), NOISE_FLOOR * self->signal_power);
}

/* What the fit leaves is a second measure of the noise. If it is much more than the first, the channel is
 * longer than the prefix, and some of it is put back. */
static void settle_channel(acquisition *self)
{
    const declip_plan *plan = self->format->header_plan;
    float on_a_bin = 2 / power_of(self->inverse[plan_data_bin(plan, 0)]);
    float excess =
        on_a_bin * channel_fit_leftover(&self->fit, self->smooth, self->rough) / self->found.noise_power;
    float kept = fmaxf(1 - CHANCE_EXCESS / excess, 0);
    for (size_t k = 0; k < plan->bins; k++)
        self->found.channel[k] = self->smooth[k] + kept * (self->rough[k] - self->smooth[k]);
    if (excess < REAL_EXCESS)
        self->found.noise_power =
            fmaxf(self->found.noise_power * (1 + excess) / 2, NOISE_FLOOR * self->signal_power);
}

bool acquire_preamble(acquisition *self, const declip_complex *guess)
{
    self->found.lock = (frame_lock){.origin = guess};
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
    double occupancy = (double)self->format->header_plan->options.data_count / (double)self->format->bins;
    self->found.lock.snr_db =
        to_db(fmax(self->signal_power / self->found.noise_power - 1, 1e-3) * occupancy / PREAMBLE_POWER);
    return self->signal_power > 0;
}

/* Each bin's weight is one over its noise. A narrow interferer shows as a large gap between the copies. */
static void weigh_header_bins(acquisition *self)
{
    float distortion = HEADER_DISTORTION * (float)self->format->header_plan->point_power;
    for (size_t k = 0, bins = self->format->bins; k < bins; k++) {
        float gap = power_of(self->first[k] - self->second[k]) / 2;
        float noise = gap > INTERFERER_GAP * self->found.noise_power ? gap : self->found.noise_power;
        self->header_weight[k] = 1 / (noise + distortion * power_of(self->found.channel[k]));
    }
}

static void match_header_symbol(acquisition *self, size_t index)
{
    const declip_frame_format *format = self->format;
    declip_complex *matched = self->matched + index * format->row;
    drift state = self->found.lock.state;
    drift_advance(&state, symbol_time(format, index));
    read_bins(self, matched, symbol_window(format, index));
    drift_remove(&state, format->plan, matched, matched);
    for (size_t k = 0; k < format->bins; k++)
        matched[k] *= conjf(self->found.channel[k]) * self->header_weight[k];
}

static bool decide_header(acquisition *self)
{
    /* A noisy oscillator may have turned this far since the preamble, in radians. */
    static const double turns[] = {0, 0.7, -0.7, 1.4, -1.4};
    const declip_frame_format *format = self->format;
    declip_packet_header *header = &self->found.lock.header;
    size_t symbols = format->header_symbols;
    weigh_header_bins(self);
    for (size_t i = 0; i < symbols; i++)
        match_header_symbol(self, i);
    for (size_t i = 0; i < COUNT_OF(turns); i++)
        for (int version = self->latest_version; version >= 1; version--)
            if (header_decode(format, header, version, self->matched, symbols, phasor(turns[i])))
                return true;

    for (size_t i = symbols; i < 2 * symbols; i++)
        match_header_symbol(self, i);
    return self->latest_version > 1 && header_decode(format, header, 2, self->matched, 2 * symbols, 1);
}

/* Once read, the header is a known signal. What it leaves includes the channel estimate's own error and an
 * amplifier's distortion, which the preamble's two copies share and so cannot show. */
static float learn_from_header(acquisition *self)
{
    const declip_frame_format *format = self->format;
    frame_lock *lock = &self->found.lock;
    header_word word = header_encode(&lock->header);
    size_t symbols = header_symbols_in(format, &lock->header.mode);
    float boost = lock->levels.header / lock->levels.preamble, residual = 0;
    for (size_t i = 0; i < symbols; i++) {
        header_symbol(format, self->second, &word, i);
        frame_clipper_header(&self->clipper, self->second);
        for (size_t k = 0; k < format->bins; k++)
            self->second[k] *= boost;
        drift_advance(&lock->state, i ? 1 : symbol_time(format, 0));
        read_bins(self, self->first, symbol_window(format, i));
        drift_remove(&lock->state, format->plan, self->first, self->first);
        mismatch seen = measure_mismatch(format->plan, self->first, self->found.channel, self->second);
        drift_update(&lock->state, &seen);
        residual += (float)seen.residual_power / (float)symbols;
    }
    return residual;
}

bool acquire_header(acquisition *self)
{
    frame_lock *lock = &self->found.lock;
    if (!decide_header(self) || !frame_clipper_set_mode(&self->clipper, &lock->header.mode, NULL))
        return false;
    lock->levels = self->clipper.levels;
    if (!has_segments(&lock->header))
        self->found.noise_power = fmaxf(self->found.noise_power, learn_from_header(self));
    float boost = lock->levels.payload / lock->levels.preamble;
    for (size_t k = 0; k < self->format->bins; k++)
        self->found.channel[k] *= boost;
    if (lock->header.mode.frame_version > 1)
        lock->snr_db +=
            to_db(boost * boost * lock->levels.second.sent_power / self->format->plan->mean_power);
    return true;
}
