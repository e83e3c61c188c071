/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/diagnosis.h"

#include "support/numeric.h"

enum { FEWEST_FAILURES = 3 };

/* A skew is real if undoing it lowers the misfit so much, and echoes if a few delays hold this share of a
 * misfit that is this strong. */
static const float SKEW_FALL = 0.4f, ECHO_SHARE = 0.6f, ECHO_MISFIT = 0.003f;
static const float ECHO_OVER_MEAN = 4; /* of a delay that counts as one of the few */

/* A frame is weak unless its SNR is so far over Shannon's for its bit rate. */
static const double CODED_GAP_DB = 5, UNCODED_GAP_DB = 12;

static const char *const advice[] = {
    [DECLIP_NO_FAILURE] = "",
    [DECLIP_FAILURE_WEAK] = "Frames fail because the SNR is too low for their mode: raise the gains, or send "
                            "fewer points or a lower code rate.",
    [DECLIP_FAILURE_SATURATION] = "Frames fail because the converter saturates: lower the receiver's gain.",
    [DECLIP_FAILURE_SKEW] =
        "Frames fail because I and Q are a sample apart, as when a stream has lost a byte: "
        "restart the source, or check its format.",
    [DECLIP_FAILURE_ECHOES] = "Frames fail because echoes, or a filter's ringing, outlast the cyclic prefix: "
                              "raise the FFT size or lower the sample rate, at both ends.",
    [DECLIP_FAILURE_IMPULSES] = "Frames fail because of impulses, such as an engine's or a power supply's: "
                                "move the antenna, or send a lower code rate.",
    [DECLIP_FAILURE_EFFORT] =
        "Frames fail because their recovery is cut short: raise the effort, and use the "
        "profile's own method.",
    [DECLIP_FAILURE_PAYLOAD] =
        "Frames fail although their preambles are clean: lower the sender's gain if its "
        "amplifier is overdriven, and check that the profiles match and that no "
        "samples are dropped.",
    [DECLIP_FAILURE_MEMORY] =
        "Frames fail because memory has run out: use fewer threads, or close other programs.",
};

const char *declip_failure_advice(declip_failure failure)
{
    return (size_t)failure < COUNT_OF(advice) ? advice[failure] : "";
}

void diagnosis_init(diagnosis *self, arena *memory, const declip_frame_format *format, double rate_ratio)
{
    size_t length = PREAMBLE_SYMBOLS * format->bins;
    *self =
        (diagnosis){.format = format, .rate_ratio = rate_ratio, .both_copies = fft_of_size(memory, length)};
    window_reader_init(&self->windows, memory, format);
    channel_fit_init(&self->fit, memory, format->header_plan, format->prefix - format->ramp);
    ARENA_ARRAYS(memory, declip_complex, length, &self->samples, &self->spectrum, &self->rough,
                 &self->smooth);
}

/* The preamble, with its Q taken `skew` samples later. */
static frame_lock undo_skew(diagnosis *self, const frame_lock *lock, double skew)
{
    size_t bins = self->format->bins, length = PREAMBLE_SYMBOLS * bins;
    for (size_t n = 0; n < length; n++)
        self->samples[n] = cimagf(lock->origin[n]) / (float)length;
    fft_forward(self->both_copies, self->spectrum, self->samples);
    for (size_t k = 0; k < length; k++)
        self->spectrum[k] *= phasor(2 * M_PI * skew * ((double)k / (double)length - (k >= bins)));
    fft_inverse(self->both_copies, self->samples, self->spectrum);
    for (size_t n = 0; n < length; n++)
        self->samples[n] = complex_of(crealf(lock->origin[n]), crealf(self->samples[n]));

    /* A skew makes an image, whose offset runs the other way and so biased the first estimate. */
    frame_lock mended = *lock;
    repeat_sums sums = self->format->plan->kernels->measure_repeat(self->samples, bins);
    mended.origin = self->samples;
    mended.frequency +=
        remainder(cargf(sums.covariance) - lock->frequency * (double)bins, 2 * M_PI) / (double)bins;
    return mended;
}

/* The share of the preamble that no channel within the prefix explains. It is left in `rough`. */
static float measure_misfit(diagnosis *self, const frame_lock *lock)
{
    const declip_frame_format *format = self->format;
    window_read(&self->windows, lock, self->rough, 0, 0);
    window_read(&self->windows, lock, self->smooth, (long)format->bins, 0);
    for (size_t k = 0; k < format->bins; k++)
        self->rough[k] = (self->rough[k] + self->smooth[k]) * conjf(format->preamble[k]);
    channel_fit_project(&self->fit, self->smooth, self->rough, channel_fit_locate(&self->fit, self->rough));
    float whole = 1e-30f, misfit = 0;
    for (size_t k = 0; k < format->bins; k++) {
        whole += power_of(self->rough[k]);
        self->rough[k] = (self->rough[k] - self->smooth[k]) * self->fit.sounded[k];
        misfit += power_of(self->rough[k]);
    }
    return misfit / whole;
}

/* Noise and distortion spread the misfit over all delays, and echoes gather it at a few. */
static bool is_misfit_gathered(diagnosis *self)
{
    size_t bins = self->format->bins;
    float whole = 0, gathered = 0;
    fft_inverse(self->fit.plans, self->smooth, self->rough);
    for (size_t n = 0; n < bins; n++)
        whole += power_of(self->smooth[n]);
    for (size_t n = 0; n < bins; n++) {
        float power = power_of(self->smooth[n]);
        gathered += power * (float)bins > ECHO_OVER_MEAN * whole ? power : 0;
    }
    return gathered > ECHO_SHARE * whole;
}

/* By one of the input's samples, either way. */
static bool is_skewed(diagnosis *self, const frame_lock *lock, float misfit)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        frame_lock mended = undo_skew(self, lock, sign / self->rate_ratio);
        if (measure_misfit(self, &mended) < SKEW_FALL * misfit)
            return true;
    }
    return false;
}

/* Compares the frame's bits on each tone with the capacity of its channel. */
static bool is_weak(const declip_frame_format *format, const declip_frame *frame)
{
    const declip_packet_header *header = &frame->lock->header;
    const declip_plan *plan = format->plan;
    double gap = from_db(header->mode.code_rate == DECLIP_UNCODED ? UNCODED_GAP_DB : CODED_GAP_DB);
    double channel_power = 1e-30, capacity = 0;
    for (size_t k = 0; k < plan->bins; k++)
        channel_power += power_of(frame->channel[k]) * format->header_plan->is_data[k] / (double)plan->bins;
    double scale = from_db(frame->lock->snr_db) / (gap * channel_power);
    for (size_t i = 0; i < plan->options.data_count; i++)
        capacity += log2(1 + scale * power_of(frame->channel[plan_data_bin(plan, i)]));
    return capacity * (double)frame->symbols < 8.0 * (header->length + CRC_BYTES);
}

declip_failure diagnose_preamble(diagnosis *self, const frame_lock *lock)
{
    float misfit = measure_misfit(self, lock);
    bool has_echoes = misfit > ECHO_MISFIT && is_misfit_gathered(self);
    if (is_skewed(self, lock, misfit))
        return DECLIP_FAILURE_SKEW;
    return has_echoes ? DECLIP_FAILURE_ECHOES : DECLIP_NO_FAILURE;
}

declip_failure diagnose_frame(diagnosis *self, const declip_frame *frame)
{
    declip_failure failure = diagnose_preamble(self, frame->lock);
    if (failure != DECLIP_NO_FAILURE)
        return failure;
    return is_weak(self->format, frame) ? DECLIP_FAILURE_WEAK : DECLIP_FAILURE_PAYLOAD;
}

void failure_log_add(failure_log *self, declip_failure outcome)
{
    self->recent[self->frames++ % RECENT_FRAMES] = outcome;
}

declip_failure failure_log_verdict(const failure_log *self, bool has_ended)
{
    size_t counts[COUNT_OF(advice)] = {0}, commonest = DECLIP_FAILURE_WEAK;
    for (size_t i = 0; i < RECENT_FRAMES; i++)
        counts[self->recent[i]]++;
    for (size_t failure = commonest; failure < COUNT_OF(counts); failure++)
        commonest = counts[failure] > counts[commonest] ? failure : commonest;
    if (counts[DECLIP_FAILURE_MEMORY])
        return DECLIP_FAILURE_MEMORY;
    size_t failures = RECENT_FRAMES - counts[DECLIP_NO_FAILURE];
    bool is_telling = failures >= FEWEST_FAILURES || (has_ended && failures && failures == self->frames);
    return is_telling ? (declip_failure)commonest : DECLIP_NO_FAILURE;
}
