# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: their clock, and the form of a result."""
from __future__ import annotations

import functools
import os
import time
from typing import Any, Callable, Iterator, NamedTuple

import numpy as np

from .._native import kernels_available, kernels_in_use, time_fftw_transform

SEED = 5


class Result(NamedTuple):
    work: str
    ours: str
    beside: str
    ratio: float
    meaning: str
    target: str


Benchmark = Callable[[int], Iterator[Result]]  # from the number of rounds


class MissingPeer(RuntimeError):
    """Its text is the Debian package that has the peer."""


def fastest(
    rounds: int, *tasks: Callable[[], Any], clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each task's best time, by default the processor's over all threads.

    The tasks take turns, so a busy moment cannot favour one.
    """
    times = np.empty((rounds, len(tasks)))
    for index in np.ndindex(*times.shape):
        start = clock()
        tasks[index[1]]()
        times[index] = clock() - start
    return times.min(0).tolist()


def transform_seconds(size: int) -> float:
    return min(time_fftw_transform(size, 2_000_000 // size) for _ in range(12))


def duration(seconds: float) -> str:
    return f"{1e6 * seconds:.3g} µs" if seconds < 1e-3 else f"{1e3 * seconds:.3g} ms"


def on_each_kernel_set(benchmark: Benchmark) -> Benchmark:
    """Runs it with avx2, which most users have, and then with the best set; or with DECLIP_KERNELS alone."""

    @functools.wraps(benchmark)
    def run(rounds: int) -> Iterator[Result]:
        forced = os.environ.get("DECLIP_KERNELS", "")
        common = ["avx2"] if "avx2" in kernels_available() and not forced else []
        try:
            for name in dict.fromkeys([*common, kernels_in_use()]):
                os.environ["DECLIP_KERNELS"] = name  # each new plan reads it
                for result in benchmark(rounds):
                    yield result._replace(work=f"{result.work}, {name}")
        finally:
            os.environ["DECLIP_KERNELS"] = forced

    return run
