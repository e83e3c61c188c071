/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/turbo/response_fit.h"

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
    size_t orders = smaller(MAX_ORDERS, most_rows);
    *self = (response_fit){.rows = rows,
                           .plans = fft_of_size(memory, format->bins),
                           .taps = taps,
                           .lead = lead,
                           .basis = ARENA_ARRAY(memory, float, orders *most_rows),
                           .factors = ARENA_ARRAY(memory, float, most_rows),
                           .taper = ARENA_ARRAY(memory, float, width),
                           .delay_profile = ARENA_ARRAY(memory, float, taps),
                           .row_weights = ARENA_ARRAY(memory, float, most_rows),
                           .responses = ARENA_ARRAY(memory, declip_complex, orders * width),
                           .spectra = ARENA_ARRAY(memory, declip_complex, orders * width),
                           .gram = ARENA_ARRAY(memory, float, orders *(orders + 1) / 2 * width),
                           .bins = ARENA_ARRAY(memory, declip_complex, width),
                           .delays = ARENA_ARRAY(memory, declip_complex, width)};
    declip_complex **arrays[] = {&self->coefficients, &self->residual, &self->direction, &self->image};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = ARENA_ARRAY(memory, declip_complex, orders * taps);

    const declip_plan *plan = format->header_plan;
    size_t low = plan_data_bin(plan, 0), high = plan_data_bin(plan, plan->options.data_count - 1) + 1;
    for (size_t k = low; self->taper && k < high; k++)
        self->taper[k] =
            plan->is_data[k] * sinf((float)M_PI * (float)(k + 1 - low) / (float)(high + 1 - low));
}

/* The transform from taps to bins, and its adjoint from self->bins. */
static void respond(response_fit *self, declip_complex *bins, const declip_complex *taps)
{
    size_t count = self->rows->format->bins;
    memset(self->delays, 0, count * sizeof *taps);
    memcpy(self->delays + count - self->lead, taps, self->lead * sizeof *taps);
    memcpy(self->delays, taps + self->lead, (self->taps - self->lead) * sizeof *taps);
    fft_forward(self->plans, bins, self->delays);
}

static void correlate(response_fit *self, declip_complex *taps)
{
    fft_inverse(self->plans, self->delays, self->bins);
    memcpy(taps, self->delays + self->rows->format->bins - self->lead, self->lead * sizeof *taps);
    memcpy(taps + self->lead, self->delays, (self->taps - self->lead) * sizeof *taps);
}

static void learn_delay_profile(response_fit *self, const declip_complex *responses)
{
    const declip_frame_format *format = self->rows->format;
    float total = 1e-30f, *profile = memset(self->delay_profile, 0, self->taps * sizeof *profile);
    for (size_t order = 0; order < self->orders; order++) {
        volk_32fc_32f_multiply_32fc(self->bins, responses + order * format->row, self->taper,
                                    (unsigned)format->bins);
        correlate(self, self->image);
        for (size_t tap = 0; tap < self->taps; tap++) {
            profile[tap] += power_of(self->image[tap]);
            total += power_of(self->image[tap]);
        }
    }
    for (size_t tap = 0; tap < self->taps; tap++)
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
    self->most_orders = smaller(MAX_ORDERS, (rows->count + 1) / 2);
    for (size_t row = 0; row < rows->count; row++) {
        declip_complex step = phasor(M_PI * (times[row].time - start) / length), wave = (float)M_SQRT2;
        for (size_t order = 0; order < self->most_orders; order++, wave *= step)
            self->basis[order * rows->count + row] = order ? crealf(wave) : 1;
    }
    self->orders = 1;
    learn_delay_profile(self, rows->response);
    float power = 1e-12f;
    for (size_t k = 0; k < format->bins; k++)
        power += power_of(rows->response[k]) * format->header_plan->is_data[k];
    self->doppler_profile[0] = power / (float)format->header_plan->options.data_count;
    memset(self->coefficients, 0, self->most_orders * self->taps * sizeof *self->coefficients);
    memset(self->responses, 0, format->row * sizeof *self->responses);
}

/* It lasts until self->bins is next used. */
static const declip_complex *response_at(response_fit *self, size_t row)
{
    size_t width = 2 * self->rows->format->row;
    if (self->orders == 1)
        return self->responses;
    for (size_t order = 0; order < self->orders; order++)
        self->factors[order] = basis_of(self, order)[row];
    self->rows->kernels->mix_rows((float *)self->bins, (const float *)self->responses, width, self->factors,
                                  self->orders, width);
    return self->bins;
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
    for (size_t tap = 0; tap < self->taps; tap++)
        self->coefficients[tap] += sum / total * self->coefficients[order * self->taps + tap];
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
        rows->kernels->mix_rows((float *)self->bins, (const float *)rows->matched, 2 * width, basis,
                                rows->count, 2 * width);
        correlate(self, self->residual + order * self->taps);
        self->information[order] = 1e-12f;
        for (size_t row = 0; row < rows->count; row++)
            self->information[order] += basis[row] * basis[row] * self->row_weights[row];
    }
}

/* An order's energy, from its taps as least squares would have them. Taps that the delay profile calls empty
 * show how much of that is noise. Returns 0 unless it is significant. */
static float measure_order(const response_fit *self, size_t order)
{
    float share = 1 / self->information[order], energy = 0, profile_energy = 0, profile_sum = 0, empty = 0,
          empties = 0;
    for (size_t tap = 0, i = order * self->taps; tap < self->taps; tap++, i++) {
        float expected = self->delay_profile[tap];
        energy += expected * power_of(self->coefficients[i] + self->residual[i] * share);
        profile_energy += expected * expected;
        profile_sum += expected;
        if (expected * (float)self->taps < 0.5f) {
            empty += power_of(self->residual[i] * share);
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
    self->orders = larger(self->orders, smaller(last ? last + 1 + ORDERS_BEYOND : 1, self->most_orders));
    for (size_t order = 1; order < self->orders; order++) {
        float faint = fminf(DOPPLER_DECAY * self->doppler_profile[order - 1], 1 / self->information[order]);
        self->doppler_profile[order] =
            fmaxf(order <= last ? energies[order] : faint, 1e-9f * self->doppler_profile[0]);
    }
}

static float *gram_of(const response_fit *self, size_t a, size_t b)
{
    size_t high = larger(a, b);
    return self->gram + (high * (high + 1) / 2 + smaller(a, b)) * self->rows->format->row;
}

static void find_gram(response_fit *self)
{
    const segment *rows = self->rows;
    for (size_t a = 0; a < self->orders; a++)
        for (size_t b = 0; b <= a; b++) {
            for (size_t row = 0; row < rows->count; row++)
                self->factors[row] = basis_of(self, a)[row] * basis_of(self, b)[row];
            rows->kernels->mix_rows(gram_of(self, a, b), rows->weight, rows->format->row, self->factors,
                                    rows->count, rows->format->row);
        }
}

static float prior_precision(const response_fit *self, size_t order, size_t tap)
{
    return 1 / (self->doppler_profile[order] * self->delay_profile[tap]);
}

/* image = the normal equations' matrix times direction. Returns the curvature along it. */
static float apply_matrix(response_fit *self)
{
    const declip_frame_format *format = self->rows->format;
    float curvature = 0;
    for (size_t order = 0; order < self->orders; order++)
        respond(self, self->spectra + order * format->row, self->direction + order * self->taps);
    for (size_t order = 0; order < self->orders; order++) {
        memset(self->bins, 0, format->bins * sizeof *self->bins);
        for (size_t other = 0; other < self->orders; other++)
            format->plan->kernels->add_weighted(self->bins, self->bins, self->spectra + other * format->row,
                                                gram_of(self, order, other), 1, format->bins);
        correlate(self, self->image + order * self->taps);
        for (size_t tap = 0, i = order * self->taps; tap < self->taps; tap++, i++) {
            self->image[i] += prior_precision(self, order, tap) * self->direction[i];
            curvature += along(self->image[i], self->direction[i]);
        }
    }
    return curvature;
}

/* image = the residual over the matrix's diagonal. Returns its product with the residual. */
static float precondition(response_fit *self)
{
    float gain = 0;
    for (size_t order = 0, i = 0; order < self->orders; order++)
        for (size_t tap = 0; tap < self->taps; tap++, i++) {
            self->image[i] =
                self->residual[i] * (1 / (self->information[order] + prior_precision(self, order, tap)));
            gain += along(self->image[i], self->residual[i]);
        }
    return gain;
}

/* Preconditioned conjugate gradients, from the last solution. */
static void solve(response_fit *self)
{
    size_t count = self->orders * self->taps;
    for (size_t order = 0, i = 0; order < self->orders; order++)
        for (size_t tap = 0; tap < self->taps; tap++, i++)
            self->residual[i] -= prior_precision(self, order, tap) * self->coefficients[i];
    float gain = precondition(self);
    memcpy(self->direction, self->image, count * sizeof *self->image);
    for (int step = 0; step < MAX_STEPS && gain > SLIGHT_GAIN; step++) {
        float length = gain / apply_matrix(self), before = gain;
        if (!isfinite(length))
            break;
        for (size_t i = 0; i < count; i++) {
            self->coefficients[i] += length * self->direction[i];
            self->residual[i] -= length * self->image[i];
        }
        gain = precondition(self);
        for (size_t i = 0; i < count; i++)
            self->direction[i] = self->image[i] + gain / before * self->direction[i];
    }
}

void response_fit_update(response_fit *self, bool looks_for_motion)
{
    segment *rows = self->rows;
    const declip_frame_format *format = rows->format;
    find_gradient(self, looks_for_motion ? self->most_orders : self->orders);
    if (looks_for_motion)
        learn_doppler_profile(self);
    find_gram(self);
    solve(self);
    for (size_t order = 0; order < self->orders; order++)
        respond(self, self->responses + order * format->row, self->coefficients + order * self->taps);
    learn_delay_profile(self, self->responses);
    for (size_t row = 0; row < rows->count; row++)
        segment_set_channel(rows, row, response_at(self, row));
    memcpy(rows->response, response_at(self, rows->count - 1), format->bins * sizeof *rows->response);
}
