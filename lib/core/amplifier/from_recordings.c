/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An amplifier from recordings of its two ends.
 *
 * The curve is fitted together with a filter, which keeps a frequency response from bending it. The memory
 * polynomial then takes that filter's place, and is fitted both ways (indirect learning). Models are judged
 * on samples that they were not fitted to, and the one that is kept is then fitted to all. */
#include <declip/predistortion.h>

#include "amplifier/alignment.h"
#include "amplifier/curve.h"
#include "amplifier/model.h"
#include "support/error.h"

enum { FILTER_TAPS = 33, LEAST_HALF = 1000 };

static const double MEMORY_WORTH_DB = 1;

/* Of the curve's last quarter, over its mean. More shows that the two recordings have changed places. */
static const double EXPANDING_SLOPE = 1.4;

/* The memory's inverse changes each sample a little, so peaks regrow: by about so many times its rms change,
 * over the signal's rms. */
static const double REGROWTH = 1.5;

typedef struct measurement {
    arena memory;
    declip_amplifier *amplifier; /* the latest fit */
    alignment aligned;
    block_fit for_memory;
    recorded_pair pair;
    size_t half; /* where the samples start that are only for judging */
    declip_complex *curved, *scaled, *work, *predicted; /* `scaled` is the output in the model's units */
} measurement;

static double complex product_of(const declip_complex *a, const declip_complex *b, size_t n)
{
    double complex sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (double complex)a[i] * conjf(b[i]);
    return sum;
}

/* Over the second half, where the input is within `limit`. */
static double error_db_of(const measurement *self, const declip_complex *found, const declip_complex *wanted,
                          double limit)
{
    double missed = 0, energy = 0;
    for (size_t i = self->half; i < self->pair.n - 2 * MEMORY_REACH; i++)
        if (power_of(self->pair.input[i]) <= limit * limit) {
            missed += power_of(found[i] - wanted[i]);
            energy += power_of(wanted[i]);
        }
    return to_db(missed / energy + 1e-15);
}

/* Sets `scaled` to the output, with the power and the phase that the first `n` samples of `like` have. */
static void scale_output(measurement *self, const declip_complex *like, size_t n)
{
    const declip_complex *output = self->pair.output;
    declip_complex gain =
        (float)sqrt(mean_power(like, n) / mean_power(output, n)) * phasor(carg(product_of(like, output, n)));
    for (size_t i = 0; i < self->pair.n; i++)
        self->scaled[i] = gain * output[i];
}

/* The memory's two ends go without the samples that it cannot reach. */
static void through_memory(const measurement *self, const memory_polynomial *polynomial, declip_complex *out,
                           const declip_complex *in)
{
    memory_apply(polynomial, out + MEMORY_REACH, in + MEMORY_REACH, self->pair.n - 2 * MEMORY_REACH);
}

static bool fit_memory(measurement *self, size_t n, declip_error *error)
{
    declip_amplifier *amplifier = self->amplifier;
    const declip_complex *curved = self->curved + MEMORY_REACH, *scaled = self->scaled + MEMORY_REACH;
    n -= 2 * MEMORY_REACH;
    double change = 2 - 2 * creal(product_of(curved, scaled, n)) / ((double)n * mean_power(curved, n));
    amplifier->headroom_db = 2 * to_db(1 + REGROWTH * sqrt(fmax(change, 0)));
    amplifier->sample_rate = self->aligned.given.sample_rate;
    return (memory_fit(&amplifier->forward, &self->for_memory, scaled, curved, n) &&
            memory_fit(&amplifier->backward, &self->for_memory, curved, scaled, n)) ||
           fail(error, "the recordings say too little of the amplifier's memory");
}

/* To the first `n` samples. It leaves all of `curved` and `scaled` set. */
static bool fit_model(measurement *self, size_t n, bool has_memory, declip_error *error)
{
    declip_amplifier *amplifier = self->amplifier;
    declip_complex taps[FILTER_TAPS];
    declip_amplifier_model model = {amplifier->curve, taps, amplifier->count, has_memory ? FILTER_TAPS : 1,
                                    0};
    recorded_pair part = self->pair;
    part.n = n;
    if (!fit_curve_and_filter(&model, part, error))
        return false;
    amplifier->peak = self->pair.peak;
    amplifier->forward.count = amplifier->backward.count = 0;
    amplifier->sample_rate = amplifier->headroom_db = 0;
    declip_amplifier_execute(amplifier, self->curved, self->pair.input, 1, self->pair.n);
    scale_output(self, self->curved, n);
    return !has_memory || fit_memory(self, n, error);
}

typedef struct errors {
    double forward_db, inverse_db;
} errors;

/* The inverse is judged below saturation, as no output tells how far beyond it the input went. */
static bool judge(measurement *self, bool has_memory, errors *out, declip_error *error)
{
    declip_amplifier *amplifier = self->amplifier;
    if (!fit_model(self, self->half, has_memory, error))
        return false;
    amplifier->peak = 1; /* so that the inverse goes on beyond full scale, as the recording may */
    const declip_amplifier *inverse = arena_own(&self->memory, invert(amplifier, error));
    if (!arena_check(&self->memory, error))
        return false;
    size_t n = self->pair.n;
    through_memory(self, &amplifier->forward, self->predicted, self->curved);
    out->forward_db = error_db_of(self, self->predicted, self->scaled, INFINITY);
    through_memory(self, &amplifier->backward, self->work, self->scaled);
    declip_amplifier_execute(inverse, self->predicted, self->work, 1 / usable_output(amplifier), n);
    for (size_t i = 0; i < n; i++)
        self->predicted[i] *= self->pair.peak;
    out->inverse_db = error_db_of(self, self->predicted, self->pair.input,
                                  self->pair.peak * declip_amplifier_summarise(amplifier).drive_limit);
    return true;
}

/* By energy, so that each half has its share of a burst. */
static size_t find_half(recorded_pair pair)
{
    size_t half = 0;
    for (double rest = mean_power(pair.input, pair.n) * (double)pair.n / 2; rest > 0 && half < pair.n; half++)
        rest -= power_of(pair.input[half]);
    return (size_t)clamp((double)half, LEAST_HALF, (double)(pair.n - LEAST_HALF));
}

static bool prepare(measurement *self, declip_error *error)
{
    const kernel_set *kernels = kernels_select(error);
    if (!kernels || !alignment_find(&self->aligned, &self->memory, kernels, error))
        return false;
    block_fit_init(&self->for_memory, &self->memory, kernels, FITTED_TERMS, FIT_BLOCK);
    self->pair = (recorded_pair){self->aligned.given.input + self->aligned.first, self->aligned.output,
                                 self->aligned.n, 0};
    ARENA_ARRAYS(&self->memory, declip_complex, self->pair.n, &self->curved, &self->scaled, &self->work,
                 &self->predicted);
    if (!arena_check(&self->memory, error) || !recorded_pair_check(&self->pair, error))
        return false;
    self->half = find_half(self->pair);
    if (!fit_model(self, self->pair.n, false, error))
        return false;
    alignment_refine(&self->aligned, self->curved);
    return true;
}

static void report_alignment(measurement *self, declip_amplifier_report *report)
{
    const alignment *aligned = &self->aligned;
    const recorded_pair *pair = &self->pair;
    report->delay = aligned->delay - aligned->drift * (double)aligned->anchor;
    report->frequency_offset = aligned->frequency / (2 * M_PI);
    report->drift_ppm = aligned->drift * 1e6;
    report->gain_db = to_db(mean_power(pair->output, pair->n) / mean_power(pair->input, pair->n));
    report->samples = pair->n;
    scale_output(self, pair->input, self->half);
    report->gain_error_db = error_db_of(self, pair->input, self->scaled, INFINITY);
}

static void show_samples(const measurement *self, declip_amplifier_report *report)
{
    report->shown = smaller(self->pair.n, DECLIP_REPORTED_SAMPLES);
    for (size_t i = 0; i < report->shown; i++) {
        report->input[i] = self->pair.input[i * self->pair.n / report->shown];
        report->output[i] = self->scaled[i * self->pair.n / report->shown];
    }
}

static bool is_expanding(const declip_amplifier *amplifier)
{
    float top = cabsf(amplifier->curve[MEASURED_KNOTS]),
          below = cabsf(amplifier->curve[MEASURED_KNOTS * 3 / 4]);
    return 4 * (top - below) > EXPANDING_SLOPE * top;
}

static bool measure(measurement *self, declip_amplifier_report *report, declip_error *error)
{
    errors plain, with_memory = {INFINITY, INFINITY};
    report_alignment(self, report);
    if (!judge(self, false, &plain, error) ||
        (!self->aligned.given.is_memoryless && !judge(self, true, &with_memory, error)))
        return false;
    bool has_memory = with_memory.forward_db < plain.forward_db - MEMORY_WORTH_DB;
    errors kept = has_memory ? with_memory : plain;
    report->curve_error_db = plain.forward_db;
    report->error_db = kept.forward_db;
    report->inverse_error_db = kept.inverse_db;
    if (!(kept.forward_db <= WORST_MODEL_ERROR_DB))
        return fail(error,
                    "the fit is too poor to use: its error is %.1f dB, and must be under %d. Check that both "
                    "recordings hold the same signal at the same sample rate, with little noise, and that I "
                    "and Q are not swapped",
                    kept.forward_db, WORST_MODEL_ERROR_DB);
    if (!fit_model(self, self->pair.n, has_memory, error))
        return false;
    self->amplifier->error_db = kept.forward_db;
    show_samples(self, report);
    return !is_expanding(self->amplifier) || fail(error, "the gain rises at the peaks, where an amplifier's "
                                                         "falls: name the recording of its input first");
}

static bool check_recording(const char *end, const declip_complex *samples, size_t n, declip_error *error)
{
    double power = n ? mean_power(samples, n) : 0;
    return (power > 1e-18 && power < 1e18) ||
           fail(error, "the recording of the amplifier's %s %s", end,
                power < 1 ? "is silent" : "has samples that are not finite, or far too large");
}

declip_amplifier *declip_amplifier_create_from_recordings(const declip_amplifier_recordings *recordings,
                                                          declip_amplifier_report *report,
                                                          declip_error *error)
{
    declip_amplifier_recordings given = *recordings;
    given.input_count = smaller(given.input_count, DECLIP_MAX_RECORDED_SAMPLES);
    given.output_count = smaller(given.output_count, DECLIP_MAX_RECORDED_SAMPLES);
    if (!(given.sample_rate >= 0 && given.sample_rate < INFINITY))
        return fail_null(error, "sample_rate is %g: it must be 0 or more", given.sample_rate);
    if (!check_recording("input", given.input, given.input_count, error) ||
        !check_recording("output", given.output, given.output_count, error))
        return NULL;
    measurement *self = object_create(sizeof *self, error);
    if (!self)
        return NULL;
    const declip_complex unknown[MEASURED_KNOTS + 1] = {0};
    declip_amplifier *amplifier = self->amplifier =
        declip_amplifier_create_measured(unknown, COUNT_OF(unknown), error);
    self->aligned.given = given;
    bool is_measured = amplifier && prepare(self, error) && measure(self, report, error);
    object_destroy(self);
    return is_measured ? amplifier : object_abandon(amplifier, error);
}
