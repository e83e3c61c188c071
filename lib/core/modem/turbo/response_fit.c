/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/response_fit.h"

#include "modem/frame/scattered.h"
#include "support/numeric.h"

#include <string.h>
#include <volk/volk.h>

/* A delay between two samples spills onto the taps around it. */
enum { SPILL = 8, MAX_STEPS = 24 };

/* Every tap is expected to hold at least this share of the power. */
static const float PROFILE_FLOOR = 1e-3f;

/* An order is in use if its energy is so many standard deviations over what noise would give. The next few,
 * which are too weak to show, are then expected to have this much less each. */
static const float MOTION_SIGNIFICANCE = 5, DOPPLER_DECAY = 0.3f;
enum { ORDERS_BEYOND = 2 };

/* The solver stops when about this much log-likelihood is left to gain. */
static const float SLIGHT_GAIN = 0.5f;

void response_fit_init(response_fit *self, arena *memory, segment *rows)
{
    const declip_frame_format *format = rows->format;
    size_t width = format->row, most_rows = segment_most_rows(format),
           span = format->prefix - format->ramp + 1;
    size_t lead = smaller(SPILL, (format->bins - span) / 2), taps = span + 2 * lead;
    if (format->audio) {
        lead = delays_before(format);
        taps = lead + delays_after(format) + 1;
    }
    size_t orders = smaller(MAX_ORDERS, most_rows);
    *self = (response_fit){.rows = rows,
                           .basis = ARENA_ARRAY(memory, float, orders *most_rows),
                           .factors = ARENA_ARRAY(memory, float, most_rows),
                           .taper = ARENA_ARRAY(memory, float, width),
                           .delay_profile = ARENA_ARRAY(memory, float, taps),
                           .row_weights = ARENA_ARRAY(memory, float, most_rows),
                           .responses = ARENA_ARRAY(memory, declip_complex, orders * width)};
    tap_fit_init(&self->fit, memory, format->plan, taps, lead, orders);

    if (self->taper)
        sine_taper(self->taper, format->header_plan->is_data, format->bins);
}

static void learn_delay_profile(response_fit *self, const declip_complex *responses)
{
    const declip_frame_format *format = self->rows->format;
    float total = 1e-30f, *profile = memset(self->delay_profile, 0, self->fit.taps * sizeof *profile);
    for (size_t order = 0; order < self->fit.orders; order++) {
        volk_32fc_32f_multiply_32fc(self->fit.bins, responses + order * format->row, self->taper,
                                    (unsigned)format->bins);
        tap_fit_correlate(&self->fit, self->fit.image, self->fit.bins);
        for (size_t tap = 0; tap < self->fit.taps; tap++) {
            profile[tap] += power_of(self->fit.image[tap]);
            total += power_of(self->fit.image[tap]);
        }
    }
    for (size_t tap = 0; tap < self->fit.taps; tap++)
        profile[tap] = profile[tap] / total + PROFILE_FLOOR;
}

static const float *basis_of(const response_fit *self, size_t order)
{
    return self->basis + order * self->rows->count;
}

void response_fit_start(response_fit *self)
{
    const segment *rows = self->rows;
    const declip_frame_format *format = rows->format;
    const track_point *times = rows->tracks[TRACK_PHASE];
    double start = times[0].time - 0.5, length = times[rows->count - 1].time + 0.5 - start;
    self->most_orders = smaller(MAX_ORDERS, format->audio ? rows->count : (rows->count + 1) / 2);
    for (size_t row = 0; row < rows->count; row++) {
        declip_complex step = phasor(M_PI * (times[row].time - start) / length), wave = (float)M_SQRT2;
        for (size_t order = 0; order < self->most_orders; order++, wave *= step)
            self->basis[order * rows->count + row] = order ? crealf(wave) : 1;
    }
    self->fit.orders = 1;
    learn_delay_profile(self, rows->response);
    float power = 1e-12f;
    for (size_t k = 0; k < format->bins; k++)
        power += power_of(rows->response[k]) * format->header_plan->is_data[k];
    self->doppler_profile[0] = power / (float)format->header_plan->options.data_count;
    memset(self->fit.coefficients, 0, self->most_orders * self->fit.taps * sizeof *self->fit.coefficients);
    memset(self->responses, 0, format->row * sizeof *self->responses);
}

/* It lasts until self->fit.bins is next used. */
static const declip_complex *response_at(response_fit *self, size_t row)
{
    size_t width = 2 * self->rows->format->row;
    if (self->fit.orders == 1)
        return self->responses;
    for (size_t order = 0; order < self->fit.orders; order++)
        self->factors[order] = basis_of(self, order)[row];
    self->rows->kernels->mix_rows((float *)self->fit.bins, (const float *)self->responses, width,
                                  self->factors, self->fit.orders, width);
    return self->fit.bins;
}

/* Takes its weighted mean off a cosine, and gives that to the constant term. A clean preamble outweighs all
 * the pilots, and would otherwise hide how far they have moved from it. */
static void centre_order(response_fit *self, size_t order)
{
    size_t count = self->rows->count;
    float *basis = self->basis + order * count, sum = 0, total = 1e-12f;
    for (size_t row = 0; row < count; row++) {
        sum += self->row_weights[row] * basis[row];
        total += self->row_weights[row];
    }
    for (size_t row = 0; row < count; row++)
        basis[row] -= sum / total;
    for (size_t tap = 0; tap < self->fit.taps; tap++)
        self->fit.coefficients[tap] += sum / total * self->fit.coefficients[order * self->fit.taps + tap];
}

/* The log-likelihood's gradient for each of the first `orders` orders, and its curvature for one tap. */
static void find_gradient(response_fit *self, size_t orders)
{
    segment *rows = self->rows;
    size_t width = rows->format->row;
    for (size_t row = 0; row < rows->count; row++) {
        declip_complex *matched = rows->matched + row * width;
        segment_remove_factor(rows, row);
        rows->format->plan->kernels->add_weighted(matched, matched, response_at(self, row),
                                                  rows->weight + row * width, -1, width);
        volk_32f_accumulator_s32f(&self->row_weights[row], rows->weight + row * width, (unsigned)width);
    }
    for (size_t order = 0; order < orders; order++) {
        const float *basis = basis_of(self, order);
        if (order)
            centre_order(self, order);
        rows->kernels->mix_rows((float *)self->fit.bins, (const float *)rows->matched, 2 * width, basis,
                                rows->count, 2 * width);
        tap_fit_correlate(&self->fit, self->fit.gradient + order * self->fit.taps, self->fit.bins);
        self->fit.information[order] = 1e-12f;
        for (size_t row = 0; row < rows->count; row++)
            self->fit.information[order] += basis[row] * basis[row] * self->row_weights[row];
    }
}

/* An order's energy, from its taps as least squares would have them. Taps that the delay profile calls empty
 * show how much of that is noise. Returns 0 unless it is significant. */
static float measure_order(const response_fit *self, size_t order)
{
    float share = 1 / self->fit.information[order], energy = 0, profile_energy = 0, profile_sum = 0,
          empty = 0, empties = 0;
    for (size_t tap = 0, i = order * self->fit.taps; tap < self->fit.taps; tap++, i++) {
        float expected = self->delay_profile[tap];
        energy += expected * power_of(self->fit.coefficients[i] + self->fit.gradient[i] * share);
        profile_energy += expected * expected;
        profile_sum += expected;
        if (expected * (float)self->fit.taps < 0.5f) {
            empty += power_of(self->fit.gradient[i] * share);
            empties++;
        }
    }
    float noise = fmaxf(share, empty / fmaxf(empties, 1)),
          excess = (energy - noise * profile_sum) / profile_energy;
    return excess * sqrtf(profile_energy) > MOTION_SIGNIFICANCE * noise ? excess : 0;
}

/* Orders are never dropped, since the gradient was taken with them. */
static void learn_doppler_profile(response_fit *self)
{
    size_t last = 0;
    float energies[MAX_ORDERS + 1] = {0};
    for (size_t order = self->most_orders - 1; order > 0; order--) {
        energies[order] = fmaxf(measure_order(self, order), energies[order + 1]);
        last = last || !energies[order] ? last : order;
    }
    self->fit.orders =
        larger(self->fit.orders, smaller(last ? last + 1 + ORDERS_BEYOND : 1, self->most_orders));
    for (size_t order = 1; order < self->fit.orders; order++) {
        float faint =
            fminf(DOPPLER_DECAY * self->doppler_profile[order - 1], 1 / self->fit.information[order]);
        self->doppler_profile[order] =
            fmaxf(order <= last ? energies[order] : faint, 1e-9f * self->doppler_profile[0]);
    }
}

static void find_gram(response_fit *self)
{
    const segment *rows = self->rows;
    for (size_t a = 0; a < self->fit.orders; a++)
        for (size_t b = 0; b <= a; b++) {
            for (size_t row = 0; row < rows->count; row++)
                self->factors[row] = basis_of(self, a)[row] * basis_of(self, b)[row];
            rows->kernels->mix_rows(tap_fit_weights(&self->fit, a, b), rows->weight, rows->format->row,
                                    self->factors, rows->count, rows->format->row);
        }
}

static void set_prior(response_fit *self)
{
    for (size_t order = 0, i = 0; order < self->fit.orders; order++)
        for (size_t tap = 0; tap < self->fit.taps; tap++, i++)
            self->fit.prior_precision[i] = 1 / (self->doppler_profile[order] * self->delay_profile[tap]);
}

void response_fit_update(response_fit *self, bool looks_for_motion)
{
    segment *rows = self->rows;
    const declip_frame_format *format = rows->format;
    find_gradient(self, looks_for_motion ? self->most_orders : self->fit.orders);
    if (looks_for_motion)
        learn_doppler_profile(self);
    find_gram(self);
    set_prior(self);
    tap_fit_solve(&self->fit, MAX_STEPS, SLIGHT_GAIN);
    for (size_t order = 0; order < self->fit.orders; order++)
        tap_fit_respond(&self->fit, self->responses + order * format->row,
                        self->fit.coefficients + order * self->fit.taps);
    learn_delay_profile(self, self->responses);
    for (size_t row = 0; row < rows->count; row++)
        segment_set_channel(rows, row, response_at(self, row));
    memcpy(rows->response, response_at(self, rows->count - 1), format->bins * sizeof *rows->response);
}
