/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Clips symbols, sends them over a fading channel and recovers them, with the C core alone.
 *
 *     cc clip_and_recover.c $(pkg-config --cflags --libs declip)
 */
#include <declip/clipper.h>
#include <declip/estimator.h>
#include <declip/mapping.h>
#include <declip/simulation.h>

#include <stdio.h>

enum { BINS = 256, SYMBOLS = 1000, SEED = 1 };

int main(void)
{
    declip_plan_options options = declip_plan_defaults();
    options.fft_len = BINS;
    options.clip_db = declip_sigmas_to_db(1.6);

    declip_error error;
    declip_plan *plan = declip_plan_create(&options, &error);
    declip_clipper *clipper = plan ? declip_clipper_create(plan, &error) : NULL;
    declip_estimator *estimator = clipper ? declip_estimator_create(plan, NULL, &error) : NULL;
    declip_fading *fading = estimator ? declip_fading_create(BINS, 32, SEED, &error) : NULL;
    if (!fading) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }

    declip_complex bins[BINS], channel[BINS];
    uint16_t sent[BINS], decided[BINS];
    declip_observation seen = {
        .received = bins, .channel = channel, .noise_power = (float)declip_plan_noise_power(plan, 30)};
    size_t carriers = declip_plan_describe(plan)->data_count, errors = 0;
    for (uint64_t index = 0; index < SYMBOLS; index++) {
        declip_pattern_labels(plan, sent, SEED, index);
        declip_map(plan, bins, sent);
        declip_clipper_execute(clipper, bins, NULL, bins);

        declip_fading_draw(fading, channel, index);
        declip_fading_apply(fading, bins, bins, channel, seen.noise_power, index);

        declip_recover(estimator, bins, NULL, &seen);
        declip_decide(plan, decided, bins);
        for (size_t i = 0; i < carriers; i++)
            errors += decided[i] != sent[i];
    }
    printf("%s: %zu errors in %zu symbols\n", declip_estimator_method(estimator)->name, errors,
           carriers * SYMBOLS);

    declip_fading_destroy(fading);
    declip_estimator_destroy(estimator);
    declip_clipper_destroy(clipper);
    declip_plan_destroy(plan);
    return 0;
}
