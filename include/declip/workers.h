/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Spreads independent jobs, such as symbols or frames, over threads. */
/* Parameters:
 *   threads  up to DECLIP_MAX_WORKERS; 0 for one on each core
 *   context  anything; `job` is given it
 *   count    a number of jobs
 */
#ifndef DECLIP_WORKERS_H
#define DECLIP_WORKERS_H

#include <declip/common.h>

#define DECLIP_MAX_WORKERS 256

typedef struct declip_workers declip_workers;

/* `worker` is below the thread count, and picks the objects that this thread alone uses. */
typedef void (*declip_job)(void *context, size_t worker, size_t index);

/* The caller is worker 0, so `threads` - 1 are started. 0 means one for each core. */
DECLIP_API declip_workers *declip_workers_create(int threads, declip_error *error);
DECLIP_API void declip_workers_destroy(declip_workers *workers);
DECLIP_API size_t declip_workers_count(const declip_workers *workers);

/* Runs `job` for each index below `count`, and returns when all are done. One caller at a time. */
DECLIP_API void declip_workers_run(declip_workers *workers, declip_job job, void *context, size_t count);

#endif
