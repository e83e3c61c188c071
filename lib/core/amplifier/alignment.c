/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "amplifier/alignment.h"

#include "resampling/low_pass.h"
#include "support/error.h"
#include "support/fft.h"
#include "support/numeric.h"

/* In samples. The margin at each end of the overlap leaves room for the interpolation and the drift. */
enum { LEAST_OVERLAP = 2048, MOST_OVERLAP = 1 << 17, MARGIN = 40, ANCHOR = 2048, SOUGHT_LAGS = 64 };
enum { SINC_SPAN = 48, SINC_PHASES = 1024, ENVELOPE_AVERAGE = 32, STEPS_A_SPAN = 3 };
enum { GAIN, FREQUENCY, DELAY, DRIFT, DC, UNKNOWNS };

static const low_pass INTERPOLATION = {.cutoff = 0.5, .span = SINC_SPAN, .kaiser_beta = 8};
static const double STEP_RIDGE = 1e-7, MOST_DRIFT = 1e-3;

static declip_complex output_at(const alignment *self, long index)
{
    return index >= 0 && index < (long)self->given.output_count ? self->given.output[index] - self->dc : 0;
}

static size_t strongest(const declip_complex *values, size_t n)
{
    size_t best = 0;
    for (size_t i = 1; i < n; i++)
        best = power_of(values[i]) > power_of(values[best]) ? i : best;
    return best;
}

/* Less its running mean, so that neither the level nor the bursts' outline counts. */
static void take_envelope(declip_complex *out, const declip_complex *in, size_t n, size_t size)
{
    float mean = cabsf(in[0]), scale = 1 / (cabsf(in[strongest(in, n)]) * (float)size);
    arena_clear(out, size);
    for (size_t i = 0; i < n; i++) {
        float above = sqrtf(power_of(in[i])) - mean;
        out[i] = above * scale;
        mean += above / ENVELOPE_AVERAGE;
    }
}

/* A transform and three arrays of its size. */
typedef struct transform_space {
    size_t size;
    const fft *plans;
    declip_complex *values, *one, *other;
} transform_space;

static transform_space take_space(arena *memory, size_t least)
{
    size_t size = 1;
    while (size < least)
        size *= 2;
    return (transform_space){size, fft_of_size(memory, size), ARENA_ARRAY(memory, declip_complex, size),
                             ARENA_ARRAY(memory, declip_complex, size),
                             ARENA_ARRAY(memory, declip_complex, size)};
}

static long correlate_envelopes(const alignment *self, transform_space space)
{
    take_envelope(space.values, self->given.input, self->given.input_count, space.size);
    fft_forward(space.plans, space.one, space.values);
    take_envelope(space.values, self->given.output, self->given.output_count, space.size);
    fft_forward(space.plans, space.other, space.values);
    for (size_t k = 0; k < space.size; k++)
        space.one[k] = space.other[k] * conjf(space.one[k]);
    fft_inverse(space.plans, space.values, space.one);
    size_t lag = strongest(space.values, space.size);
    return (long)lag - (lag < self->given.output_count ? 0 : (long)space.size);
}

/* Sets `first` and `n` to the whole overlap. False if it is too short. */
static bool find_overlap(alignment *self)
{
    double first = fmax(0, -self->delay) + MARGIN;
    double end =
        fmin((double)self->given.input_count, (double)self->given.output_count - self->delay) - MARGIN;
    self->first = (long)first;
    self->n = (size_t)fmax(end - first, 0);
    return self->n >= LEAST_OVERLAP;
}

/* The middle of the overlap's strongest stretch. */
static long find_anchor(const alignment *self)
{
    const declip_complex *input = self->given.input + self->first;
    double energy = 0, most = -1;
    size_t best = 0;
    for (size_t i = 0; i < self->n; i++) {
        energy += power_of(input[i]) - (i < ANCHOR ? 0 : power_of(input[i - ANCHOR]));
        if (i + 1 >= ANCHOR && energy > most) {
            most = energy;
            best = i + 1 - ANCHOR / 2;
        }
    }
    return self->first + (long)best;
}

static void search_ambiguity(alignment *self, transform_space space)
{
    long start = self->anchor - ANCHOR / 2, rough = lround(self->delay);
    float most = 0;
    for (long lag = rough - SOUGHT_LAGS; lag <= rough + SOUGHT_LAGS; lag++) {
        for (long i = 0; i < ANCHOR; i++)
            space.values[i] = output_at(self, start + i + lag) * conjf(self->given.input[start + i]);
        fft_forward(space.plans, space.one, space.values);
        size_t bin = strongest(space.one, space.size);
        if (cabsf(space.one[bin]) > most) {
            most = cabsf(space.one[bin]);
            self->delay = (double)lag;
            self->frequency = remainder(2 * M_PI * (double)bin / (double)space.size, 2 * M_PI);
        }
    }
}

/* Of the stretch's sample `i`, from the anchor. */
static double time_of(const alignment *self, size_t i)
{
    return (double)(self->first + (long)i - self->anchor);
}

/* The frequency comes off first, so that a signal near the band's edge is interpolated whole. */
static void resample(alignment *self, size_t from, size_t to)
{
    declip_complex turns[SINC_SPAN];
    for (long k = 0; k < SINC_SPAN; k++)
        turns[k] = phasor(-self->frequency * (double)k);
    for (size_t i = from; i < to; i++) {
        double place = (double)self->anchor + self->delay + time_of(self, i) * (1 + self->drift);
        const float *taps = self->sinc + SINC_SPAN * lround((place - floor(place)) * SINC_PHASES);
        long oldest = (long)floor(place) - SINC_SPAN / 2 + 1;
        declip_complex sum = 0;
        for (long k = 0; k < SINC_SPAN; k++)
            sum += taps[k] * turns[k] * output_at(self, oldest + k);
        self->output[i] = sum * phasor(-self->frequency * (double)(oldest - self->anchor));
    }
}

/* The aligned output is nearly a gain times the reference, plus a derivative for each error. */
static void gauss_newton_step(alignment *self, const declip_complex *reference, size_t reach)
{
    size_t middle = (size_t)(self->anchor - self->first);
    size_t from = middle - smaller(reach, middle - 1), to = smaller(middle + reach, self->n - 1);
    float level = cabsf(reference[from + strongest(reference + from, to - from)]);
    declip_complex *const *columns = self->fit.columns;
    resample(self, from, to);
    equations_clear(&self->fit.equations);
    for (size_t i = from; i < to; i++) {
        size_t row = (i - from) % FIT_BLOCK;
        float time = (float)(time_of(self, i) / (double)reach);
        declip_complex slope = (reference[i + 1] - reference[i - 1]) / 2;
        columns[GAIN][row] = reference[i];
        columns[FREQUENCY][row] = time * reference[i];
        columns[DELAY][row] = slope;
        columns[DRIFT][row] = time * slope;
        columns[DC][row] =
            level * phasor(-self->frequency * (time_of(self, i) * (1 + self->drift) + self->delay));
        self->fit.observed[row] = self->output[i];
        if (row + 1 == FIT_BLOCK || i + 1 == to)
            block_fit_add(&self->fit, row + 1);
    }
    declip_complex found[UNKNOWNS];
    if (!equations_solve_ridge(&self->fit.equations, found, STEP_RIDGE) || !(cabsf(found[GAIN]) > 0))
        return;
    double complex per_gain = 1 / (double complex)found[GAIN];
    self->frequency += clamp(cimag(found[FREQUENCY] * per_gain), -1, 1) / (double)reach;
    self->delay -= clamp(creal(found[DELAY] * per_gain), -1, 1);
    self->drift =
        clamp(self->drift - creal(found[DRIFT] * per_gain) / (double)reach, -MOST_DRIFT, MOST_DRIFT);
    self->dc += level * found[DC];
}

void alignment_refine(alignment *self, const declip_complex *reference)
{
    gauss_newton_step(self, reference, self->n);
    resample(self, 0, self->n);
}

static bool find_stretch(alignment *self, transform_space whole, transform_space anchor)
{
    self->delay = (double)correlate_envelopes(self, whole);
    if (!find_overlap(self))
        return false;
    self->anchor = find_anchor(self);
    search_ambiguity(self, anchor);
    if (!find_overlap(self))
        return false;
    size_t n = smaller(self->n, MOST_OVERLAP);
    self->first = (long)clamp((double)self->anchor - (double)(n / 2), (double)self->first,
                              (double)self->first + (double)(self->n - n));
    self->n = n;
    return true;
}

bool alignment_find(alignment *self, arena *memory, const kernel_set *kernels, declip_error *error)
{
    transform_space whole = take_space(memory, self->given.input_count + self->given.output_count),
                    anchor = take_space(memory, 4 * ANCHOR);
    self->sinc = ARENA_ARRAY(memory, float, (SINC_PHASES + 1) * SINC_SPAN);
    self->output = ARENA_ARRAY(memory, declip_complex, MOST_OVERLAP);
    block_fit_init(&self->fit, memory, kernels, UNKNOWNS, FIT_BLOCK);
    if (!arena_check(memory, error))
        return false;
    if (!find_stretch(self, whole, anchor))
        return fail(error,
                    "the recordings have fewer than %d samples in common: record both ends of the same "
                    "signal, for longer",
                    LEAST_OVERLAP + 2 * MARGIN);
    for (int i = 0; i < (SINC_PHASES + 1) * SINC_SPAN; i++)
        self->sinc[i] = (float)low_pass_at(INTERPOLATION, SINC_SPAN / 2 - 1 - i % SINC_SPAN +
                                                              (double)(i / SINC_SPAN) / SINC_PHASES);
    const declip_complex *input = self->given.input + self->first;
    for (size_t reach = ANCHOR / 2; reach < self->n; reach *= 4)
        for (int i = 0; i < (reach < ANCHOR ? STEPS_A_SPAN : 1); i++)
            gauss_newton_step(self, input, reach);
    alignment_refine(self, input);
    return true;
}
