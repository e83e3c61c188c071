/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Measures a sender's amplifier over the air. A frame that has been decoded can be made again, sample for
 * sample, so the far end knows what went into the amplifier as well as what came out. */
/* Parameters:
 *   rate_ratio  the input's sample rate over the modem's; 0 for the same
 *   samples     `n` received samples
 *   n           a number of samples
 */
#ifndef DECLIP_AMPLIFIER_SURVEY_H
#define DECLIP_AMPLIFIER_SURVEY_H

#include <declip/frame.h>
#include <declip/predistortion.h>

/* It has a receiver of its own. One object serves one thread. */
typedef struct declip_amplifier_survey declip_amplifier_survey;

/* The format must outlive it. */
DECLIP_API declip_amplifier_survey *declip_amplifier_survey_create(const declip_frame_format *format,
                                                                   double rate_ratio, declip_error *error);
DECLIP_API void declip_amplifier_survey_destroy(declip_amplifier_survey *survey);

/* Takes all the samples. Once it holds some 50 frames, it ignores the rest. */
DECLIP_API void declip_amplifier_survey_push(declip_amplifier_survey *survey, const declip_complex *samples,
                                             size_t n);

/* The frames that it holds. */
DECLIP_API size_t declip_amplifier_survey_frames(const declip_amplifier_survey *survey);

/* Ends the stream, and fits a curve, which the caller destroys. Returns NULL, with the reason, if the frames
 * do not show one: they are too few or too noisy, the receiver was overloaded, or the amplifier compressed by
 * less than 1 dB, as it also does behind a pre-distorter. */
DECLIP_API declip_amplifier *declip_amplifier_survey_finish(declip_amplifier_survey *survey,
                                                            declip_error *error);

#endif
