# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures SER against the clip level over a real link, for several methods on the same samples.

The sender takes the levels in turn, a frame of each, so that a channel which drifts treats them alike. Each
header gives its frame's level and its place in the test pattern, and so the receiver needs no list.
"""
from __future__ import annotations

import collections
from typing import Callable, Iterator, NamedTuple, Sequence

import numpy as np

from ..link import arrays
from .._native import Packet, PacketReceiver, PacketSender, error_interval
from ..link.plans import replace
from .profiles import Profile
from ..sweep import Row

UNCLIPPED_DB = 100.0
FRAME_SYMBOLS = 24
PATTERN_PERIOD = 65536
SILENCE = 4096  # samples before the first frame and after the last
# Past this share of the errors that guessing would make, a symbol is not the one that was sent.
GARBLED_SHARE = 0.8


def frames(link: Profile, levels_db: Sequence[float], rounds: int, equal_peaks: bool) -> Iterator[np.ndarray]:
    """In each round, a frame at each level and an unclipped one.

    The sender gives every level the same peak. The paper compares them at the same power.
    """
    senders = [PacketSender(link.plan, link.cp_len) for _ in range(len(levels_db) + 1)]
    for sender, level in zip(senders, [*levels_db, UNCLIPPED_DB]):
        sender.mode.set_clip_db(level)
    payload = FRAME_SYMBOLS * (link.plan.fft_len + link.cp_len)
    sizes = [sender.send_pattern(FRAME_SYMBOLS)[-payload:].std() for sender in senders]

    def in_turn() -> Iterator[np.ndarray]:
        yield np.zeros(SILENCE, np.complex64)
        for counter in range(rounds * len(senders)):
            sender, size = senders[counter % len(senders)], sizes[counter % len(senders)]
            sender.counter = counter
            yield sender.send_pattern(FRAME_SYMBOLS) * np.float32(1 if equal_peaks else min(sizes) / size)
        yield np.zeros(SILENCE, np.complex64)

    return in_turn()


class Frame(NamedTuple):
    clip_db: float
    counter: int
    repeat: int  # how many such frames came before it, from earlier runs of the sender


class ErrorCounter:
    """Counts the wrong points in each symbol that one method recovers of the test pattern."""

    def __init__(self, link: Profile, method: str, threads: int) -> None:
        self.plan, self.constellation = link.plan, ""  # the frames name it
        self._receiver = PacketReceiver(link.plan, link.cp_len, method, threads, keep="symbols")
        self._repeats: collections.Counter[tuple[float, int]] = collections.Counter()
        self.frames: dict[Frame, np.ndarray] = {}

    def take(self, samples: np.ndarray, is_last: bool = False) -> None:
        for packet in self._receiver.receive(samples, flush=is_last):
            if packet.is_pattern and packet.mode.frame_version > 1:
                self._adopt(packet.mode.constellation)
                place = round(packet.mode.clip_db, 2), packet.counter
                self.frames[Frame(*place, self._repeats[place])] = self._errors(packet)
                self._repeats[place] += 1

    def _adopt(self, constellation: str) -> None:
        if not self.constellation and constellation != "plan":
            self.plan, self.constellation = replace(self.plan, constellation=constellation), constellation
        if constellation != self.constellation:
            raise ValueError("the frames must all have one constellation, and a built-in one")

    def _errors(self, packet: Packet) -> np.ndarray:
        symbols, first = packet.kept, packet.counter * FRAME_SYMBOLS % PATTERN_PERIOD
        if len(symbols) != FRAME_SYMBOLS:
            return np.empty(0, np.int64)
        count = min(FRAME_SYMBOLS, PATTERN_PERIOD - first)
        sent = arrays.pattern_labels(self.plan, count, first=first)
        if count < FRAME_SYMBOLS:
            sent = np.vstack([sent, arrays.pattern_labels(self.plan, FRAME_SYMBOLS - count)])
        return np.sum(arrays.decide(self.plan, symbols) != sent, 1, np.int64)


def whole_frames(counters: Sequence[ErrorCounter]) -> list[Frame]:
    """Those that every method read, less those that lost samples on the way, which garbles their end."""
    plan = counters[0].plan
    garbled = GARBLED_SHARE * len(plan.data_carriers) * (1 - 1 / len(plan.constellation))
    found = [counter.frames for counter in counters]
    return [
        frame
        for frame in found[0]
        if all(len(each.get(frame, ())) for each in found)
        and min(each[frame][-1] for each in found) < garbled
    ]


def rows_of(
    counters: dict[str, ErrorCounter], kept: Sequence[Frame], axis: str, x_of: Callable[[float], float]
) -> list[Row]:
    """As a sweep gives them. The unclipped frames make a level line, read by the first method."""
    levels: dict[float, list[Frame]] = collections.defaultdict(list)
    for frame in kept:
        levels[min(frame.clip_db, UNCLIPPED_DB)].append(frame)
    unclipped = levels.pop(UNCLIPPED_DB, None)

    def row(level: float, method: str, counter: ErrorCounter, counted: list[Frame]) -> Row:
        # A frame's symbols share one estimate of the channel, so it is frames that are independent.
        each = np.array([counter.frames[frame].sum() for frame in counted])
        errors, symbols = int(each.sum()), len(each) * FRAME_SYMBOLS
        trials = symbols * len(counter.plan.data_carriers)
        low, high = error_interval(errors, trials, len(each), int((each**2).sum()))
        return Row("ser", axis, x_of(level), method, errors / trials, low, high, errors, trials, symbols)

    rows = []
    for level in sorted(levels):
        if unclipped:
            rows.append(row(level, "unclipped", next(iter(counters.values())), unclipped))
        rows.extend(row(level, method, counter, levels[level]) for method, counter in counters.items())
    return rows
