/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/fft.h"

#include <declip/transform.h>

#include <complex.h>
#include <fftw3.h>
#include <pthread.h>
#include <stdlib.h>

struct fft {
    size_t size;
    fftwf_plan forward, inverse;
    struct fft *next;
};

static pthread_mutex_t cache_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct fft *cache;
static void (*lock_planner)(void), (*unlock_planner)(void);

void declip_share_planner_lock(void (*lock)(void), void (*unlock)(void))
{
    pthread_mutex_lock(&cache_mutex);
    lock_planner = lock;
    unlock_planner = unlock;
    pthread_mutex_unlock(&cache_mutex);
}

/* FFTW 3.3.8 cannot tell. Nor may we set the number blindly: if the program has not started FFTW's threads,
 * that would discard its plans and its wisdom. */
static int planner_threads(void)
{
#ifdef HAVE_FFTW_PLANNER_NTHREADS
    return fftwf_planner_nthreads();
#else
    return 1;
#endif
}

static struct fft *make_plans(size_t size)
{
    struct fft *plans = calloc(1, sizeof *plans);
    fftwf_complex *in = fftwf_alloc_complex(size), *out = fftwf_alloc_complex(size);
    if (plans && in && out) {
        if (lock_planner)
            lock_planner();
        /* Estimated plans are made at once and nearly as fast as measured ones. They run on one thread,
         * whatever another library in this process last asked of the planner. */
        int threads = planner_threads();
        if (threads > 1)
            fftwf_plan_with_nthreads(1);
        plans->size = size;
        plans->forward = fftwf_plan_dft_1d((int)size, in, out, FFTW_FORWARD, FFTW_ESTIMATE);
        plans->inverse = fftwf_plan_dft_1d((int)size, in, out, FFTW_BACKWARD, FFTW_ESTIMATE);
        if (threads > 1)
            fftwf_plan_with_nthreads(threads);
        if (unlock_planner)
            unlock_planner();
    }
    fftwf_free(in);
    fftwf_free(out);
    if (plans && plans->forward && plans->inverse)
        return plans;
    free(plans);
    return NULL;
}

const fft *fft_of_size(arena *memory, size_t size)
{
    pthread_mutex_lock(&cache_mutex);
    struct fft *plans = cache;
    while (plans && plans->size != size)
        plans = plans->next;
    if (!plans && (plans = make_plans(size))) {
        plans->next = cache;
        cache = plans;
    }
    pthread_mutex_unlock(&cache_mutex);
    memory->exhausted |= !plans;
    return plans;
}

void fft_forward(const fft *plans, declip_complex *out, const declip_complex *in)
{
    fftwf_execute_dft(plans->forward, (fftwf_complex *)in, out);
}

void fft_inverse(const fft *plans, declip_complex *out, const declip_complex *in)
{
    fftwf_execute_dft(plans->inverse, (fftwf_complex *)in, out);
}
