# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: their clock, the form of a result, and the loading of a peer."""
from __future__ import annotations

import ctypes.util
import functools
import os
import time
from typing import Any, Callable, Iterator, NamedTuple

import numpy as np
from gnuradio import gr

from .._native import kernels_available, kernels_in_use, time_fftw_transform
from ..support.running import running

SEED = 5
PATIENCE_SECONDS = 120


class Result(NamedTuple):
    work: str
    ours: str
    beside: str
    ratio: float
    meaning: str = "times as fast"
    target: str = ""


Benchmark = Callable[[int], Iterator[Result]]  # from the number of rounds


class MissingPeer(RuntimeError):
    """Its text is the Debian package that has the peer."""


def load_peer(name: str, signatures: dict[str, list[Any]]) -> ctypes.CDLL:
    """A C library, when asked for, so that nothing needs it. A signature is a result, then arguments."""
    try:
        library = ctypes.CDLL(ctypes.util.find_library(name) or f"lib{name}.so")
        for symbol, (result, *arguments) in signatures.items():
            function = getattr(library, symbol)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        raise MissingPeer(f"lib{name}-dev") from None
    return library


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


def run_chain(*chain: Any) -> float:
    """Runs a row of blocks to its end. Returns the processor's seconds, over all their threads."""
    graph = gr.top_block()
    graph.connect(*chain)
    start = time.process_time()
    with running(graph) as is_over:
        if not is_over(PATIENCE_SECONDS):
            raise RuntimeError("a benchmark's flowgraph has stalled")
    return time.process_time() - start


def transform_seconds(rounds: int, size: int) -> float:
    return min(time_fftw_transform(size, 2_000_000 // size) for _ in range(2 * rounds))


def duration(seconds: float) -> str:
    return f"{1e6 * seconds:.3g} µs" if seconds < 1e-3 else f"{1e3 * seconds:.3g} ms"


def beside_transform(rounds: int, work: str, ours: str, seconds: float, target: str = "") -> Result:
    """For work that has no peer."""
    transform = transform_seconds(rounds, 256)
    beside = f"one 256-point FFT, {duration(transform)}"
    return Result(work, ours, beside, seconds / transform, "transforms' time", target)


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
