# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a radio's pipe from a recording's, by the pace of its writer.

A radio cannot wait, so its receiver should lower its effort rather than fall behind. A recording can.
"""
from __future__ import annotations

import collections
import itertools
import time
from typing import Callable, Generator, Iterator

import numpy as np

from ..recordings.recording import CHUNK_SAMPLES

GATHERING_SECONDS = 0.03
DRAINING_SECONDS = 0.3  # for what the radio's driver queued while we started
MOST_QUEUED = 20 * 131072  # samples: more than a radio's own program holds back
TRIAL_SECONDS = 1.0
CATCHING_UP_SECONDS = 0.5  # for the receiver to get through the trial's samples
TOLERANCE = 1.5  # of the pace. Drivers write in blocks of a tenth of a second or so


def gathered(chunks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Joins the small chunks that come in quick succession, since each costs a round of the scheduler."""
    parts, count, deadline = [], 0, 0.0
    for chunk in chunks:
        parts.append(chunk)
        count += len(chunk)
        if count >= CHUNK_SAMPLES or time.monotonic() > deadline:
            yield np.concatenate(parts) if len(parts) > 1 else chunk
            parts, count, deadline = [], 0, time.monotonic() + GATHERING_SECONDS
    yield from parts


class PacedPipe:
    """Passes a pipe's chunks on. After a trial, `is_radio` says whether they arrive at `rate`."""

    def __init__(
        self, chunks: Iterator[np.ndarray], rate: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._chunks, self._rate, self._clock = chunks, rate, clock
        self._held: collections.deque[np.ndarray] = collections.deque()
        self.is_radio = False

    def __iter__(self) -> Iterator[np.ndarray]:
        keeps_time = yield from self._trial()
        caught_up = self._clock() + CATCHING_UP_SECONDS
        held = (self._held.popleft() for _ in range(len(self._held)))
        for chunk in itertools.chain(held, self._chunks):
            self.is_radio = keeps_time and self._clock() > caught_up
            yield chunk

    def _trial(self) -> Generator[np.ndarray, None, bool]:
        """Reads as fast as the writer writes, and holds the samples back. Empty chunks pass at once."""
        start, count, timed_count = 0.0, 0, 0
        for chunk in self._chunks:
            if not count:
                start = self._clock()
            if len(chunk):
                self._held.append(chunk)
            else:
                yield chunk
            seconds = self._clock() - start
            count += len(chunk)
            timed_count += len(chunk) if seconds > DRAINING_SECONDS else 0
            if count > MOST_QUEUED + TOLERANCE * self._rate * seconds:
                break
            if seconds > TRIAL_SECONDS:
                return 1 / TOLERANCE < timed_count / (seconds - DRAINING_SECONDS) / self._rate < TOLERANCE
        return False
