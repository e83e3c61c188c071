/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <declip/workers.h>

#include "support/arena.h"
#include "support/error.h"
#include "support/numeric.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

enum { LINGER_TURNS = 300 };

typedef struct helper {
    declip_workers *team;
    size_t number;
    pthread_t thread;
} helper;

struct declip_workers {
    arena memory;
    size_t count;
    helper *helpers; /* entry 0 stands for the caller */

    pthread_mutex_t mutex;
    pthread_cond_t work_ready, work_done;
    atomic_size_t busy;    /* helpers inside the current batch */
    atomic_size_t batches; /* started so far */
    bool closing;

    declip_job job;
    void *context;
    size_t job_count;
    atomic_size_t next_job;
};

static void take_jobs(declip_workers *team, size_t worker)
{
    for (size_t index; (index = atomic_fetch_add(&team->next_job, 1)) < team->job_count;)
        team->job(team->context, worker, index);
}

/* Waking a sleeping core can take as long as ten jobs, so a thread yields for a moment before it sleeps. */
static void linger_while(const atomic_size_t *counter, size_t value, bool equals)
{
    for (int turn = 0; turn < LINGER_TURNS && (atomic_load(counter) == value) == equals; turn++)
        sched_yield();
}

static void *help(void *argument)
{
    const helper *self = argument;
    declip_workers *team = self->team;
    pthread_mutex_lock(&team->mutex);
    while (!team->closing) {
        if (atomic_load(&team->next_job) >= team->job_count) {
            pthread_cond_wait(&team->work_ready, &team->mutex);
            continue;
        }
        team->busy++;
        pthread_mutex_unlock(&team->mutex);
        take_jobs(team, self->number);
        pthread_mutex_lock(&team->mutex);
        if (--team->busy == 0)
            pthread_cond_signal(&team->work_done);
        size_t batch = team->batches;
        pthread_mutex_unlock(&team->mutex);
        linger_while(&team->batches, batch, true);
        pthread_mutex_lock(&team->mutex);
    }
    pthread_mutex_unlock(&team->mutex);
    return NULL;
}

static size_t usable_cores(void)
{
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (size_t)CPU_COUNT(&allowed);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (size_t)online : 1;
}

static void dismiss(void *object)
{
    declip_workers *team = object;
    pthread_mutex_lock(&team->mutex);
    team->closing = true;
    pthread_cond_broadcast(&team->work_ready);
    pthread_mutex_unlock(&team->mutex);
    for (size_t i = 1; i < team->count; i++)
        pthread_join(team->helpers[i].thread, NULL);
    pthread_cond_destroy(&team->work_done);
    pthread_cond_destroy(&team->work_ready);
    pthread_mutex_destroy(&team->mutex);
}

declip_workers *declip_workers_create(int threads, declip_error *error)
{
    if (threads < 0 || threads > DECLIP_MAX_WORKERS)
        return fail_null(error, "threads is %d: it must be from 1 to %d, or 0 for every core", threads,
                         DECLIP_MAX_WORKERS);
    declip_workers *team = object_create(sizeof *team, error);
    if (!team)
        return NULL;
    pthread_mutex_init(&team->mutex, NULL);
    pthread_cond_init(&team->work_ready, NULL);
    pthread_cond_init(&team->work_done, NULL);

    size_t wanted = threads ? (size_t)threads : smaller(usable_cores(), DECLIP_MAX_WORKERS);
    team->helpers = ARENA_ARRAY(&team->memory, helper, wanted);
    arena_adopt(&team->memory, team, dismiss);
    if (!object_checked(team, error))
        return NULL;
    for (team->count = 1; team->count < wanted; team->count++) {
        helper *next = &team->helpers[team->count];
        *next = (helper){.team = team, .number = team->count};
        if (pthread_create(&next->thread, NULL, help, next))
            break;
    }
    if (team->count == wanted)
        return team;
    declip_workers_destroy(team);
    return fail_null(error, "the system refused to start %zu threads", wanted);
}

void declip_workers_destroy(declip_workers *team)
{
    object_destroy(team);
}

size_t declip_workers_count(const declip_workers *team)
{
    return team->count;
}

void declip_workers_run(declip_workers *team, declip_job job, void *context, size_t count)
{
    pthread_mutex_lock(&team->mutex);
    team->job = job;
    team->context = context;
    team->job_count = count;
    atomic_store(&team->next_job, 0);
    pthread_mutex_unlock(&team->mutex);
    team->batches++;
    if (count > 1)
        pthread_cond_broadcast(&team->work_ready);

    take_jobs(team, 0);
    linger_while(&team->busy, 0, false);

    pthread_mutex_lock(&team->mutex);
    while (team->busy)
        pthread_cond_wait(&team->work_done, &team->mutex);
    pthread_mutex_unlock(&team->mutex);
}
