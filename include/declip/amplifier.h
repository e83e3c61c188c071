/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A power amplifier: a curve, and then a linear filter or the memory that predistortion.h measures. */
/* Parameters:
 *   smoothness              Rapp's p, a pure number
 *   curve                   `count` complex outputs, for evenly spaced input amplitudes from 0 to 1
 *   count                   the points on the curve
 *   in, out, input, output  `n` samples
 *   n                       a number of samples
 *   wide                    `n` times the oversampling samples, or NULL
 *   drive                   a factor on the input's amplitude, not in dB
 *   oversampling            the amplifier's rate over the stream's
 *   taps                    `tap_count` taps, at the oversampled rate
 *   is_bypassed             true to pass the signal unchanged
 *   tap_count               from 0 to DECLIP_MAX_AMPLIFIER_TAPS
 */
#ifndef DECLIP_AMPLIFIER_H
#define DECLIP_AMPLIFIER_H

#include <declip/common.h>

#define DECLIP_MAX_CURVE_POINTS 65536
#define DECLIP_MAX_AMPLIFIER_TAPS 1024
#define DECLIP_MAX_AMPLIFIER_OVERSAMPLING 32

/* Immutable, so threads may share one. */
typedef struct declip_amplifier declip_amplifier;

/* Rapp's model with unit gain, saturating at amplitude 1. Transistor amplifiers have a smoothness of 2 to 3.
 */
DECLIP_API declip_amplifier *declip_amplifier_create_rapp(double smoothness, declip_error *error);

/* A measured curve: the complex outputs for `count` real inputs, evenly spaced from 0 to 1. Between them it
 * is a straight line, and above 1 the output keeps its last size. */
DECLIP_API declip_amplifier *declip_amplifier_create_measured(const declip_complex *curve, size_t count,
                                                              declip_error *error);
DECLIP_API void declip_amplifier_destroy(declip_amplifier *amplifier);

/* Takes `drive` times the input through the curve alone, in place if you like. A sample that is not finite
 * comes out as 0. */
DECLIP_API void declip_amplifier_execute(const declip_amplifier *amplifier, declip_complex *out,
                                         const declip_complex *in, float drive, size_t n);

/* Makes a curve from `n` aligned samples of an amplifier's input and output. The largest input becomes 1,
 * and so does the largest output on the curve. Small signals keep their phase. */
DECLIP_API bool declip_amplifier_fit_curve(declip_complex *curve, size_t count, const declip_complex *input,
                                           const declip_complex *output, size_t n, declip_error *error);

/* What declip_amplifier_fit writes. The caller gives the arrays and their lengths. */
typedef struct declip_amplifier_model {
    declip_complex *curve, *taps;
    size_t points, tap_count; /* from 3 to 256, and from 1 to 256 */
    double error_db;          /* the power of the output that the model leaves unexplained, over all of it */
} declip_amplifier_model;

/* Fits a curve and the filter behind it together. The curve is scaled as above, and the filter keeps the
 * recorded signal's power. It works at the recordings' rate, and takes up a few samples of misalignment. */
DECLIP_API bool declip_amplifier_fit(declip_amplifier_model *model, const declip_complex *input,
                                     const declip_complex *output, size_t n, declip_error *error);

/* An amplifier acts on the waveform, which peaks between the samples. This interpolates a stream, applies the
 * curve and then the filter, and brings the result back to the stream's rate. The rate changes are flat to
 * 0.1 dB over the whole band, taken together. One object serves one thread. */
typedef struct declip_amplifier_stream declip_amplifier_stream;

/* The amplifier must outlive it. The taps are at the oversampled rate, and the middle one, number
 * (tap_count - 1) / 2, stands for no delay. There may be none. */
DECLIP_API declip_amplifier_stream *declip_amplifier_stream_create(const declip_amplifier *amplifier,
                                                                   int oversampling,
                                                                   const declip_complex *taps,
                                                                   size_t tap_count, declip_error *error);
DECLIP_API void declip_amplifier_stream_destroy(declip_amplifier_stream *stream);

/* While bypassed, it leaves out the drive, the curve and the memory, and keeps its delay. */
DECLIP_API void declip_amplifier_stream_set_bypass(declip_amplifier_stream *stream, bool is_bypassed);

/* By how many input samples both outputs lag. */
DECLIP_API size_t declip_amplifier_stream_delay(const declip_amplifier_stream *stream);

/* Writes `n` samples to `out`. Either output may be NULL. `wide` gets `n` times the oversampling: the
 * amplifier's whole output, with what it leaks into the adjacent channels. */
DECLIP_API void declip_amplifier_stream_execute(declip_amplifier_stream *stream, declip_complex *out,
                                                declip_complex *wide, const declip_complex *in, float drive,
                                                size_t n);

#endif
