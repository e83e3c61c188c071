/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/sync/pilot_acquisition.h"

#include "modem/frame/header.h"
#include "modem/sync/pilot_levels.h"
#include "support/median.h"
#include "support/numeric.h"

#include <stdlib.h>
#include <string.h>

/* A search's score that neither noise, nor speech, nor Morse reaches. */
static const float SURE_SCORE = 60;

/* Two sound cards and a hand that moves. */
static const double MOST_CLOCK_ERROR = 600e-6;

/* A narrow band that fades hardly shows the clock, and hardly suffers from it. */
static const float CLEARLY_SHARPER = 1.2f;

/* In cycles a symbol: the Doppler shifts that a channel may have about its mean, and the search's usual
 * error. Its usual error in time is the last, in symbols. */
static const double MOST_DOPPLER = 0.14, FREQUENCY_ERROR = 0.07, TIMING_ERROR = 0.08;

/* A cell of the map holds a path if it is this far over the floor. */
static const float PATH = 3;

enum { MOST_PILOT_SPACING = 16 };

/* With so many pilots, each symbol shows its own delay. With fewer, it takes the whole frame to show a clock.
 */
enum { PILOTS_FOR_MOTION = 64 };

/* A symbol with this many times the usual noise does not show it. */
static const float UNHEARD = 2.5f;

typedef struct cell {
    long delay, shift;
} cell;

/* A change to the lock. */
typedef struct correction {
    long samples;
    double cycles_a_symbol;
} correction;

void pilot_acquisition_init(pilot_acquisition *self, arena *memory, const declip_frame_format *format)
{
    size_t symbols = format->segment_symbols;
    self->format = format;
    self->pilots = symbols * format->pilot_count - format->header_tones;
    window_reader_init(&self->windows, memory, format);
    frame_clipper_init(&self->clipper, memory, format);
    channel_fit_init(&self->timing, memory, format->plan, format->prefix - format->ramp);
    delay_doppler_init(&self->spread, memory, format->bins, symbols);
    motion_init(&self->microphone, memory, format->plan, (size_t)format->audio->pilot_spacing);
    self->received = ARENA_ARRAY(memory, declip_complex, (symbols * format->row));
    self->bins = ARENA_ARRAY(memory, declip_complex, format->bins);
    self->powers = ARENA_ARRAY(memory, float, format->bins * self->spread.shifts);
    self->found.channel = ARENA_ARRAY(memory, declip_complex, format->bins);
}

static const pilot *tones_in(const pilot_acquisition *self, size_t symbol)
{
    return self->format->known_tones + symbol * self->format->pilot_count;
}

static bool follows_motion(const pilot_acquisition *self)
{
    return self->pilots >= PILOTS_FOR_MOTION * self->format->segment_symbols;
}

static void read_symbols(pilot_acquisition *self)
{
    for (size_t symbol = 0; symbol < self->format->segment_symbols; symbol++)
        window_read(&self->windows, &self->found.lock, received_in(self, symbol),
                    symbol_window(self->format, symbol), 0);
    /* A room's resonances stand as high as a whistle, but there the pilots are too many to be outvoted. */
    if (!follows_motion(self))
        limit_whistles(self);
}

/* The response on a symbol's comb, weighted by its noise. It lasts until `bins` is next used. */
static declip_complex *sound_comb(pilot_acquisition *self, size_t symbol)
{
    float weight = 1 / self->found.lock.noise_scales[symbol];
    memset(self->bins, 0, self->format->bins * sizeof *self->bins);
    for (const pilot *tone = tones_in(self, symbol); !is_header_tone(*tone); tone++)
        self->bins[tone->bin] = received_in(self, symbol)[tone->bin] * tone->value * weight;
    return self->bins;
}

static displacement lag_by_clock(const declip_frame_format *format, double clock_error, size_t symbol)
{
    double from_middle = (double)symbol - (double)(format->segment_symbols - 1) / 2;
    return (displacement){.lag = (float)(clock_error * from_middle * (double)format->stride)};
}

/* The map of the pilots, as they would be if the clocks differed by `clock_error` more than the lock has it.
 */
static void map_pilots(pilot_acquisition *self, double clock_error, size_t delays)
{
    const declip_frame_format *format = self->format;
    for (size_t symbol = 0; symbol < format->segment_symbols; symbol++) {
        undo_displacement(format->plan, self->bins, sound_comb(self, symbol),
                          lag_by_clock(format, clock_error, symbol));
        delay_doppler_set(&self->spread, symbol, self->bins);
    }
    delay_doppler_transform(&self->spread, delays);
}

/* A comb of pilots repeats the map at this delay. */
static size_t alias_delay(const pilot_acquisition *self)
{
    return divide_up(self->format->bins, (size_t)self->format->audio->pilot_spacing);
}

static float sharpness_at(pilot_acquisition *self, double clock_error)
{
    map_pilots(self, clock_error, alias_delay(self));
    float sum = 0;
    for (size_t i = 0; i < alias_delay(self) * self->spread.shifts; i++)
        sum += power_of(self->spread.map[i]) * power_of(self->spread.map[i]);
    return sum;
}

/* A wrong clock smears each path over delays and shifts, so the right one gives the sharpest map. */
static double find_clock_error(pilot_acquisition *self)
{
    const declip_frame_format *format = self->format;
    double resolution = (double)format->bins / (double)format->audio->carriers; /* in samples */
    double step = resolution / (double)(2 * format->segment_symbols * format->stride), best = 0;
    float top = 0;
    for (double error = -step * ceil(MOST_CLOCK_ERROR / step); error < MOST_CLOCK_ERROR + step;
         error += step) {
        float sharpness = sharpness_at(self, error);
        best = sharpness > top ? error : best;
        top = fmaxf(sharpness, top);
    }
    if (top < CLEARLY_SHARPER * sharpness_at(self, 0))
        return 0;
    float below = sharpness_at(self, best - step), above = sharpness_at(self, best + step);
    return best + step * parabolic_peak(below, top, above);
}

static void follow_clock(pilot_acquisition *self)
{
    frame_lock *lock = &self->found.lock;
    lock->clock_error = find_clock_error(self);
    lock->is_displaced = lock->clock_error != 0;
    for (size_t symbol = 0; symbol < self->format->segment_symbols; symbol++)
        lock->displacements[symbol] = lag_by_clock(self->format, lock->clock_error, symbol);
}

/* The delay with the most power, whatever its Doppler shift. */
static size_t strongest_delay(pilot_acquisition *self)
{
    size_t best = 0, shifts = self->spread.shifts;
    map_pilots(self, 0, alias_delay(self));
    for (size_t delay = 0; delay < alias_delay(self); delay++) {
        self->powers[delay] = mean_power(self->spread.map + delay * shifts, shifts);
        best = self->powers[delay] > self->powers[best] ? delay : best;
    }
    return best;
}

/* Each symbol is sought where the mean step so far would take it. The phase's mean step is left to the map,
 * since it may be an alias's. */
static void follow_motion(pilot_acquisition *self)
{
    size_t symbols = self->format->segment_symbols, heard = 0;
    frame_lock *lock = &self->found.lock;
    displacement *track = lock->displacements, step = {0}, expected = {0};
    float reach = (float)(MOST_CLOCK_ERROR * (double)self->format->stride);
    motion_start(&self->microphone, strongest_delay(self));
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        bool is_heard = lock->noise_scales[symbol] < UNHEARD;
        track[symbol] =
            is_heard ? motion_follow(&self->microphone, sound_comb(self, symbol), expected, reach) : expected;
        float share = is_heard && heard ? 1 / (float)heard : 0;
        heard += is_heard;
        step.lag += share * (track[symbol].lag - expected.lag);
        step.phase += share * (track[symbol].phase - expected.phase);
        expected = (displacement){track[symbol].lag + step.lag, track[symbol].phase + step.phase};
    }
    float middle = track[symbols / 2].lag;
    for (size_t symbol = 0; symbol < symbols; symbol++)
        track[symbol] =
            (displacement){track[symbol].lag - middle, track[symbol].phase - step.phase * (float)symbol};
    lock->clock_error = step.lag / (double)self->format->stride;
    lock->is_displaced = true;
}

/* Reads the frame as the lock has it. Most of the map is noise, whose median is ln 2 of its mean. */
static void map_frame(pilot_acquisition *self)
{
    size_t cells = alias_delay(self) * self->spread.shifts;
    read_symbols(self);
    map_pilots(self, 0, self->format->bins);
    for (size_t i = 0; i < cells; i++)
        self->powers[i] = power_of(self->spread.map[i]);
    self->cell_noise = median_of(self->powers, cells) / (float)M_LN2 + 1e-12f;
}

static float path_power(const pilot_acquisition *self, long delay, long shift)
{
    return fmaxf(power_of(*delay_doppler_at(&self->spread, delay, shift)) - PATH * self->cell_noise, 0);
}

static long most_shift(const pilot_acquisition *self)
{
    return lround(MOST_DOPPLER * (double)self->spread.shifts);
}

static cell strongest_cell(const pilot_acquisition *self)
{
    size_t best = 0, shifts = self->spread.shifts;
    for (size_t i = 0; i < alias_delay(self) * shifts; i++)
        best = power_of(self->spread.map[i]) > power_of(self->spread.map[best]) ? i : best;
    return (cell){(long)(best / shifts), (long)(best % shifts)};
}

/* Brings the mean Doppler shift of the paths around this one to 0, and their delays into the prefix. */
static correction centre_on(pilot_acquisition *self, cell path)
{
    long prefix = (long)self->format->prefix;
    float *profile = memset(self->timing.profile, 0, self->format->bins * sizeof *profile);
    double total = 1e-30, moment = 0;
    for (long delay = -prefix; delay <= prefix; delay++)
        for (long shift = -most_shift(self); shift <= most_shift(self); shift++) {
            float power = path_power(self, path.delay + delay, path.shift + shift);
            profile[(size_t)delay % self->format->bins] += power;
            total += power;
            moment += power * (double)shift;
        }
    long start = (long)clamp((double)channel_fit_place(&self->timing), (double)-prefix, (double)prefix);
    return (correction){path.delay + start,
                        ((double)path.shift + moment / total) / (double)self->spread.shifts};
}

static double surprise_of(const pilot_acquisition *self, correction change)
{
    return hypot((double)change.samples / (double)self->format->bins / TIMING_ERROR,
                 change.cycles_a_symbol / FREQUENCY_ERROR);
}

/* The comb repeats each path at pilot_spacing places in the map, and only the header can tell which is real.
 * This lists a correction for each, the smallest first. */
static void list_corrections(pilot_acquisition *self, correction *list)
{
    const declip_audio_profile *audio = self->format->audio;
    double bins = (double)self->format->bins, shifts = (double)self->spread.shifts;
    cell path = strongest_cell(self);
    for (int alias = 0; alias < audio->pilot_spacing; alias++) {
        double turn = (double)alias / audio->pilot_spacing;
        cell place = {lround(remainder((double)path.delay + turn * bins, bins)),
                      lround(remainder((double)path.shift + turn * audio->pilot_advance * shifts, shifts))};
        correction change = centre_on(self, place);
        int rank = alias;
        for (; rank > 0 && surprise_of(self, list[rank - 1]) > surprise_of(self, change); rank--)
            list[rank] = list[rank - 1];
        list[rank] = change;
    }
}

/* Wiener's filter, with each cell's own power for its prior. Returns the channel's mean power. */
static float smooth_map(pilot_acquisition *self)
{
    const declip_frame_format *format = self->format;
    long before = (long)delays_before(format), shifts = (long)self->spread.shifts;
    float spacing = (float)format->audio->pilot_spacing, threshold = PATH * self->cell_noise, energy = 0;
    for (long delay = -before; delay < (long)format->bins - before; delay++)
        for (long shift = -shifts / 2; shift < shifts / 2; shift++) {
            declip_complex *value = delay_doppler_at(&self->spread, delay, shift);
            bool may_be_path = delay <= (long)delays_after(format) && labs(shift) <= most_shift(self);
            float power = may_be_path ? power_of(*value) : 0;
            energy += may_be_path ? power - self->cell_noise : 0;
            *value *= spacing * power * power / (power * power + threshold * threshold);
        }
    delay_doppler_invert(&self->spread);
    return energy * spacing / ((float)format->bins * (float)shifts * (float)self->pilots);
}

/* It also keeps the channel of the symbol where that is strongest. */
static bool read_header(pilot_acquisition *self)
{
    const declip_frame_format *format = self->format;
    declip_complex matched[MOST_HEADER_TONES], *next = matched;
    float top = -1;
    for (size_t symbol = 0; symbol < format->segment_symbols; symbol++) {
        delay_doppler_get(&self->spread, symbol, self->bins);
        for (const pilot *tone = tones_in(self, symbol); tone < tones_in(self, symbol + 1); tone++)
            if (is_header_tone(*tone))
                *next++ = received_in(self, symbol)[tone->bin] * conjf(self->bins[tone->bin]) *
                          (1 / self->found.lock.noise_scales[symbol]);
        float power = mean_power(self->bins + format->data_bins[0], (size_t)format->audio->carriers);
        for (size_t k = 0; power > top && k < format->bins; k++)
            self->found.channel[k] = self->bins[k] * format->plan->is_data[k];
        top = fmaxf(power, top);
    }
    return header_from_tones(format, &self->found.lock.header, matched, format->header_tones);
}

static bool lock_frame(pilot_acquisition *self)
{
    const declip_frame_format *format = self->format;
    frame_lock *lock = &self->found.lock;
    map_frame(self);
    float signal = fmaxf(smooth_map(self), 1e-3f);
    if (!read_header(self) || !frame_clipper_set_mode(&self->clipper, &lock->header.mode, NULL))
        return false;
    lock->levels = self->clipper.levels;
    bussgang_model clipping = bussgang_model_of(format->plan, &lock->levels.second);
    measure_noise(self, signal,
                  (clipping.distortion + clipping.second_distortion) / (clipping.gain * clipping.gain));
    float gain = clipping.gain * lock->levels.second.gain * sqrtf((float)format->plan->point_power);
    for (size_t k = 0; k < format->bins; k++)
        self->found.channel[k] *= 1 / gain;
    return true;
}

search_result acquire_by_pilots(pilot_acquisition *self, const declip_complex *samples, pilot_peak peak)
{
    const declip_frame_format *format = self->format;
    const declip_complex *origin = samples - symbol_window(format, 0);
    frame_lock *lock = &self->found.lock;
    *lock = (frame_lock){
        .origin = origin, .frequency = peak.frequency, .is_mirrored = peak.is_mirrored, .state.gain = 1};
    if (!measure_levels(self))
        return FOUND_NOTHING;
    read_symbols(self);
    if (follows_motion(self))
        follow_motion(self);
    else
        follow_clock(self);
    map_frame(self);

    correction corrections[MOST_PILOT_SPACING];
    list_corrections(self, corrections);
    for (const correction *next = corrections; next < corrections + format->audio->pilot_spacing; next++) {
        double frequency = 2 * M_PI * next->cycles_a_symbol / (double)format->stride;
        lock->origin =
            origin + (long)clamp((double)next->samples, -(double)format->bins / 2, (double)format->bins / 2);
        lock->frequency = peak.frequency + (peak.is_mirrored ? -frequency : frequency);
        if (lock_frame(self))
            return FOUND_HEADER;
    }
    lock->snr_db = NAN;
    return peak.score > SURE_SCORE ? FOUND_BAD_HEADER : FOUND_NOTHING;
}
