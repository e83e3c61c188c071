# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks share: their clock, and the form of a result."""
from __future__ import annotations

import contextlib
import os
import time
from typing import Any, Callable, Iterator, NamedTuple

import numpy as np

from .._native import kernels_available, kernels_in_use

SEED = 5


class Result(NamedTuple):
    work: str
    ours: str
    beside: str
    ratio: float
    meaning: str
    target: str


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


def kernels_to_time() -> list[str]:
    """The set that DECLIP_KERNELS names. Otherwise avx2, which most users have, and then the best."""
    common = ["avx2"] if "avx2" in kernels_available() and not os.environ.get("DECLIP_KERNELS") else []
    return list(dict.fromkeys([*common, kernels_in_use()]))


@contextlib.contextmanager
def kernels(name: str) -> Iterator[None]:
    """Plans that are made inside use this set."""
    before = os.environ.get("DECLIP_KERNELS", "")
    os.environ["DECLIP_KERNELS"] = name
    try:
        yield
    finally:
        os.environ["DECLIP_KERNELS"] = before
