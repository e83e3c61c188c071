/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Compiled once for each instruction set, with KERNEL_SET and LANES defined. */
#include "kernels/kernels.h"

#include "kernels/channel.h"
#include "kernels/decisions.h"
#include "kernels/decoding.h"
#include "kernels/envelope.h"
#include "kernels/ep_samples.h"
#include "kernels/ep_tones.h"
#include "kernels/labels.h"
#include "kernels/peaks.h"
#include "kernels/polyphase.h"
#include "kernels/radio.h"
#include "kernels/signal.h"
#include "kernels/sparse.h"
#include "kernels/stream_limiter.h"

#define JOIN(a, b) a##b
#define TABLE_OF(set) JOIN(kernels_, set)
#define QUOTE(set) #set
#define NAME_OF(set) QUOTE(set)

static const modem_kernels modem = {
    .update_checks = update_checks,
    .replace_ratios = replace_ratios,
    .subtract_ratios = subtract_ratios,
    .viterbi_block = viterbi_block,
    .demap = demap,
    .weigh_labels = weigh_labels,
    .soften_tones = soften_tones,
    .soften_recovered = soften_recovered,
    .accept_beliefs = accept_beliefs,
    .equalize_tones = equalize_tones,
    .measure_errors = measure_errors,
    .score_noise = score_noise,
    .match_channel = match_channel,
    .compare_channel = compare_channel,
    .mix_rows = mix_rows,
};

const kernel_set TABLE_OF(KERNEL_SET) = {
    .name = NAME_OF(KERNEL_SET),
    .modem = &modem,
    .limiter = &limiter,
    .suppress_peaks = suppress_peaks,
    .measure_peaks = measure_peaks,
    .find_peaks = find_peaks,
    .size_pulses = size_pulses,
    .add_weighted = add_weighted,
    .equalize = equalize,
    .observe = observe,
    .compensate = compensate,
    .wiener = wiener,
    .nearest_points = nearest_points,
    .soft_bits = soft_bits,
    .oppose = oppose,
    .pull_tones = pull_tones,
    .shrink_samples = shrink_samples,
    .count_below = count_below,
    .gram_column = gram_column,
    .greedy_score = greedy_score,
    .greedy_update = greedy_update,
    .ep_weigh_tones = ep_weigh_tones,
    .ep_send_to_samples = ep_send_to_samples,
    .ep_weigh_samples = ep_weigh_samples,
    .ep_send_to_tones = ep_send_to_tones,
    .shape_envelope = shape_envelope,
    .split_envelope = split_envelope,
    .weighted_dots = weighted_dots,
    .copy_finite = copy_finite,
    .rotate = rotate,
    .measure_power = measure_power,
    .measure_repeat = measure_repeat,
    .fit_reference = fit_reference,
    .polyphase = polyphase,
};
