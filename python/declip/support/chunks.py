# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs samples through any of the core's streams, which take them by `push` and end by `flush`."""
from __future__ import annotations

from typing import Any, Iterable, Iterator

import numpy as np


def through(stream: Any, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    yield from map(stream.push, chunks)
    yield stream.flush()


def all_through(stream: Any, samples: np.ndarray) -> np.ndarray:
    return np.concatenate([stream.push(samples), stream.flush()])
