/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The preamble of every frame version: random phases, smoothed by clipping the peaks and restoring the tones'
 * sizes in turn. Each constant and each step here is part of the format, and shares nothing with the clipper.
 */
#include "modem/frame/format.h"

#include "support/random.h"

#include <string.h>

enum { OVERSAMPLING = 8, ROUNDS = 24, PHASES = 1024 };
static const double LEVEL = 1.2; /* over the root mean square */

/* So smooth an envelope rises little between the samples of the grid. */
static const float BETWEEN_SAMPLES = 1.005f;

typedef struct smoothing {
    const declip_plan *plan;
    size_t grid;
    const fft *plans;
    declip_complex *tones, *samples, *spectrum;
} smoothing;

static void shave_peaks(smoothing *self, float level)
{
    const declip_plan *plan = self->plan;
    double whole = 0, kept = 0;
    fft_inverse(self->plans, self->samples, self->tones);
    for (size_t n = 0; n < self->grid; n++) {
        float size = sqrtf(power_of(self->samples[n]));
        self->samples[n] *= size > level ? level / size - 1 : 0;
        whole += power_of(self->samples[n]);
    }
    fft_forward(self->plans, self->spectrum, self->samples);
    for (size_t k = 0; k < plan->bins; k++)
        kept += (double)plan->is_data[k] * power_of(self->spectrum[k]);
    /* The filter keeps only part of a narrow clip, so that part is enlarged until it does the clip's work. */
    for (size_t k = 0; kept > 0 && k < plan->bins; k++)
        self->tones[k] += (float)(whole / kept) * plan->is_data[k] * self->spectrum[k];
}

static float true_peak(smoothing *self)
{
    float top = 0;
    fft_inverse(self->plans, self->samples, self->tones);
    for (size_t n = 0; n < self->grid; n++)
        top = fmaxf(top, power_of(self->samples[n]));
    return BETWEEN_SAMPLES * sqrtf(top / (float)self->plan->bins);
}

bool make_preamble(declip_frame_format *format, declip_error *error)
{
    const declip_plan *plan = format->header_plan;
    arena *memory = &format->memory;
    size_t grid = OVERSAMPLING * plan->bins, count = plan->options.data_count;
    smoothing work = {plan,
                      grid,
                      fft_of_size(memory, grid),
                      ARENA_ARRAY(memory, declip_complex, grid),
                      ARENA_ARRAY(memory, declip_complex, grid),
                      ARENA_ARRAY(memory, declip_complex, grid)};
    if (!arena_check(memory, error))
        return false;

    float size = (float)sqrt(PREAMBLE_POWER * plan->point_power);
    random_stream random = random_start(RANDOM_PREAMBLE, 0, 0);
    for (size_t i = 0; i < count; i++)
        work.tones[plan_data_bin(plan, i)] = size * phasor(2 * M_PI * random_below(&random, PHASES) / PHASES);
    for (int round = 0; round < ROUNDS; round++) {
        shave_peaks(&work, (float)(LEVEL * sqrt(PREAMBLE_POWER * plan->mean_power * (double)plan->bins)));
        for (size_t i = 0; i < count; i++)
            work.tones[plan_data_bin(plan, i)] *= size / cabsf(work.tones[plan_data_bin(plan, i)]);
    }
    format->preamble = work.tones;
    format->preamble_peak = true_peak(&work);
    return true;
}
