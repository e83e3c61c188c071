/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "bench/baselines.h"

#include <fftw3.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

double time_fftw_transform(int size, int repeats)
{
    fftwf_complex *in = fftwf_alloc_complex((size_t)size), *out = fftwf_alloc_complex((size_t)size);
    char *wisdom = fftwf_export_wisdom_to_string();
    fftwf_plan plan =
        in && out && wisdom ? fftwf_plan_dft_1d(size, in, out, FFTW_FORWARD, FFTW_MEASURE) : NULL;
    double seconds = -1;
    if (plan) {
        memset(in, 0, (size_t)size * sizeof *in);
        double start = now();
        for (int i = 0; i < repeats; i++)
            fftwf_execute(plan);
        seconds = (now() - start) / repeats;
        fftwf_destroy_plan(plan);
        fftwf_forget_wisdom();
        fftwf_import_wisdom_from_string(wisdom);
    }
    free(wisdom);
    fftwf_free(in);
    fftwf_free(out);
    return seconds;
}
