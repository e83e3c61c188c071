/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A real amplifier: measuring it from recordings, its file, and its inverse. docs/amplifier.md explains them.
 *
 * Its input is in the units of the radio's samples, in which full scale is 1, and its highest output is 1. */
/* Parameters:
 *   path         a file's name
 *   text         `size` bytes of an amplifier file
 *   size         a number of bytes
 *   bandwidth    the signal's width, as a share of the rate at which the inverse runs
 *   sample_rate  that rate in Hz, or 0 if it is not known
 *   recordings   the amplifier's two ends
 *   report       where to put what was found
 */
#ifndef DECLIP_PREDISTORTION_H
#define DECLIP_PREDISTORTION_H

#include <declip/amplifier.h>

#define DECLIP_AMPLIFIER_FILE_VERSION 1

/* A pre-distorted signal is this many times as wide as the signal. */
#define DECLIP_PREDISTORTED_WIDTH 3

/* Both return NULL, with the reason, for a file that is damaged or of a later version. */
DECLIP_API declip_amplifier *declip_amplifier_create_from_file(const char *path, declip_error *error);
DECLIP_API declip_amplifier *declip_amplifier_create_from_text(const char *text, size_t size,
                                                               declip_error *error);

/* The file of an amplifier that was measured, which the caller frees. NULL for Rapp's model or an inverse. */
DECLIP_API char *declip_amplifier_text(const declip_amplifier *amplifier, declip_error *error);

typedef struct declip_amplifier_summary {
    double peak;           /* the largest input amplitude that was measured */
    double drive_limit;    /* the largest that its inverse gives: at most the peak, and at most 1 */
    double compression_db; /* the gain that is lost at the peak */
    double error_db;       /* the model's error, over the power of the output */
    double sample_rate;    /* at which its memory holds, in Hz. 0 if it has none, or if that is not known */
    bool has_memory;
    bool is_saturated; /* at the peak, more input would give hardly more output */
} declip_amplifier_summary;

/* All 0 for Rapp's model. */
DECLIP_API declip_amplifier_summary declip_amplifier_summarise(const declip_amplifier *amplifier);

/* The pre-distorter, to run in a declip_amplifier_stream. Behind it the amplifier is linear, and an input of
 * amplitude 1 gives its highest output. Larger inputs are clipped, so the output never passes the drive
 * limit. Returns NULL if the fit is poor, if the rate is too low for the signal, or if the amplifier has
 * memory and was measured at another rate. It need not be outlived by the amplifier. */
DECLIP_API declip_amplifier *declip_amplifier_create_inverse(const declip_amplifier *amplifier,
                                                             double bandwidth, double sample_rate,
                                                             declip_error *error);

/* Of each recording, no more samples than this are looked at. */
#define DECLIP_MAX_RECORDED_SAMPLES (1 << 21)
#define DECLIP_REPORTED_SAMPLES 4096

/* They have one sample rate, and overlap in time. Zero the struct, and set the fields that apply. */
typedef struct declip_amplifier_recordings {
    const declip_complex *input, *output;
    size_t input_count, output_count;
    double sample_rate; /* in Hz, or 0 if it is not known */
    bool is_memoryless; /* fit a curve alone. Otherwise memory is kept if it lowers the error by 1 dB */
    declip_spare spare;
} declip_amplifier_recordings;

typedef struct declip_amplifier_report {
    double delay;            /* of the output, in samples */
    double frequency_offset; /* of the output, as a share of the sample rate */
    double drift_ppm;        /* how much faster the output's clock runs */
    double gain_db;          /* the output's mean power over the input's */
    size_t samples;          /* that were used */

    /* Each is fitted to the first half of them, and is the error's power over the signal's in the second: of
     * one gain, of a curve, of the model that was kept, and of its inverse, which predicts the input. */
    double gain_error_db, curve_error_db, error_db, inverse_error_db;

    /* Aligned samples for a plot, in the model's units. */
    size_t shown;
    declip_complex input[DECLIP_REPORTED_SAMPLES], output[DECLIP_REPORTED_SAMPLES];
} declip_amplifier_report;

/* Aligns the recordings, and fits a curve with a generalised memory polynomial behind it. Returns NULL if the
 * fit is poor. */
DECLIP_API declip_amplifier *
declip_amplifier_create_from_recordings(const declip_amplifier_recordings *recordings,
                                        declip_amplifier_report *report, declip_error *error);

#endif
