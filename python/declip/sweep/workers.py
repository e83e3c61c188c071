# SPDX-License-Identifier: GPL-3.0-or-later
"""The processes that share a study's work: this machine's, or a Dask cluster's."""
from __future__ import annotations

import contextlib
import itertools
import multiprocessing
import os
import signal
import threading
from concurrent import futures
from typing import Any, Callable, Iterator, NamedTuple, Sequence

from ..support.machine import usable_cores
from ..support.text import say

CONNECT_SECONDS = 15
MOST_JOBS_A_CORE = 8  # more would only fill the memory


class Workers(NamedTuple):
    executor: futures.Executor
    size: int

    def run_all(
        self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], title: str
    ) -> list[Any]:
        """The function's result for each tuple of arguments, in order. A terminal shows the progress."""
        from tqdm import tqdm

        results: list[Any] = [None] * len(calls)
        waiting = enumerate(calls)
        running: dict[futures.Future[Any], int] = {}
        with tqdm(total=len(calls), desc=title, leave=False, disable=None) as bar:
            while True:
                for index, arguments in itertools.islice(waiting, 2 * self.size - len(running)):
                    running[self.executor.submit(function, *arguments)] = index
                if not running:
                    return results
                for job in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    results[running.pop(job)] = job.result()
                    bar.update()


def _serve_parent() -> None:
    """Ctrl-C is the parent's business, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def follow() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


@contextlib.contextmanager
def _local_pool(size: int) -> Iterator[futures.Executor]:
    """After an error or Ctrl-C its workers are killed, where the pool itself would wait for their jobs."""
    other_processes, other_threads = set(multiprocessing.active_children()), set(threading.enumerate())
    with futures.ProcessPoolExecutor(size, initializer=_serve_parent) as pool:
        try:
            yield pool
        except BaseException as error:
            pool.shutdown(wait=False, cancel_futures=True)
            for process in set(multiprocessing.active_children()) - other_processes:
                process.kill()
            for thread in set(threading.enumerate()) - other_threads:
                if not thread.daemon:  # the pool's own, which must not be closing its pipes as Python exits
                    thread.join()
            if isinstance(error, futures.BrokenExecutor):
                raise RuntimeError(
                    "a worker was killed, perhaps for lack of memory: try fewer --jobs"
                ) from None
            raise


def _local_size(jobs: int) -> int:
    most = MOST_JOBS_A_CORE * usable_cores()
    if jobs > most:
        say(f"--jobs is {jobs}, and there are {usable_cores()} cores: {most} will do")
    return min(jobs, most) or usable_cores()


@contextlib.contextmanager
def open_executor(jobs: int = 0, scheduler: str | None = None) -> Iterator[Workers]:
    """`jobs` processes here, or one for each core if that is 0; or else the workers of a Dask scheduler."""
    if scheduler is None:
        size = _local_size(jobs)
        with _local_pool(size) as pool:
            yield Workers(pool, size)
        return
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask: install python3-distributed") from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        yield Workers(client.get_executor(pure=False), jobs or max(sum(client.nthreads().values()), 2))
