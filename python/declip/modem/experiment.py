# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures SER against the clip level over a real link, for several methods on the same samples.

The sender takes the levels in turn, a frame of each, so that a channel which drifts treats them alike. Each
header gives its frame's level and its place in the test pattern, and so the receiver needs no list.
"""
from __future__ import annotations

import collections
import itertools
import statistics
from typing import Callable, Iterator, NamedTuple, Sequence

import numpy as np

from ..link import arrays
from .._native import Packet, PacketReceiver, PacketSender, error_interval
from ..link.arrays import UNCLIPPED_DB
from ..link.plans import replace
from .profiles import Profile
from ..sweep import Row

FRAME_SYMBOLS = 24
PATTERN_PERIOD = 65536
SILENCE = 4096  # samples before the first frame and after the last
BETTER_THAN_GUESSING = 1.25  # times as many points are right
# A frame's start is found to a sample or two on a good channel, and less exactly in noise.
LEAST_SLIP, SLIP_DEVIATIONS = 3, 8
TIMING_SYMBOLS = 4  # at each end of a frame, whose prefixes show its timing there
HELD_FRAMES = 3  # the samples that are kept from before each chunk


def frame_len(link: Profile) -> int:
    return len(PacketSender(link.plan, link.cp_len).send_pattern(FRAME_SYMBOLS))


def frames(link: Profile, levels_db: Sequence[float], rounds: int, equal_peaks: bool) -> Iterator[np.ndarray]:
    """In each round, a frame at each level and an unclipped one.

    The sender gives every level the same peak. The paper compares them at the same power.
    """
    senders = [PacketSender(link.plan, link.cp_len) for _ in range(len(levels_db) + 1)]
    for sender, level in zip(senders, [*levels_db, UNCLIPPED_DB]):
        sender.mode.peak_db = 0  # the paper has one stage, where an audio profile has two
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
        self.offsets: dict[Frame, int] = {}  # where each starts
        self._points = self._right_points = 0  # on the upper half of the carriers

    def take(self, samples: np.ndarray, is_last: bool = False) -> None:
        for packet in self._receiver.receive(samples, flush=is_last):
            if packet.is_pattern and packet.mode.frame_version > 1:
                self._adopt(packet.mode.constellation)
                place = round(packet.mode.clip_db, 2), packet.counter
                frame = Frame(*place, self._repeats[place])
                self.frames[frame], self.offsets[frame] = self._errors(packet), packet.offset
                self._repeats[place] += 1

    def beats_guessing(self) -> bool:
        """It does not if the ends have different profiles, though those agree on the lowest carriers."""
        return self._right_points > BETTER_THAN_GUESSING * self._points / len(self.plan.constellation)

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
        wrong = arrays.decide(self.plan, symbols) != sent
        upper = wrong[:, wrong.shape[1] // 2 :]
        self._points, self._right_points = self._points + upper.size, self._right_points + int(np.sum(~upper))
        return np.sum(wrong, 1, np.int64)


class Timing:
    """Tells which frames lost samples on the way. It never looks at their errors, which would bias the SER.

    The sender leaves no gaps, so the next frame shows where a frame ended. The last one has no such witness,
    and is judged by its cyclic prefixes.
    """

    def __init__(self, link: Profile) -> None:
        self._fft_len, self._cp_len = link.plan.fft_len, link.cp_len
        self._frame_len = frame_len(link)
        self._held, self._held_from = np.empty(0, np.complex64), 0
        self._prefix_slips: dict[Frame, int] = {}

    def take(self, samples: np.ndarray, offsets: dict[Frame, int]) -> None:
        """`offsets` are those of all the frames that were found so far, in these samples too."""
        dropped = max(len(self._held) - HELD_FRAMES * self._frame_len, 0)
        self._held, self._held_from = (
            np.concatenate([self._held[dropped:], samples]),
            self._held_from + dropped,
        )
        for frame, offset in itertools.islice(offsets.items(), len(self._prefix_slips), None):
            self._prefix_slips[frame] = self._prefix_slip(offset - self._held_from)

    def _prefix_place(self, start: int) -> int:
        """Where the prefixes lie in the symbols from here on, by van de Beek's correlation."""
        period = self._fft_len + self._cp_len
        size = TIMING_SYMBOLS * period + self._fft_len
        part = np.pad(self._held[start : start + size], (0, size))[:size]
        folded = (part[: -self._fft_len] * part[self._fft_len :].conj()).reshape(-1, period).sum(0)
        sums = np.convolve(np.tile(folded, 2), np.ones(self._cp_len), "valid")[:period]
        return int(abs(sums).argmax())

    def _prefix_slip(self, start: int) -> int:
        period = self._fft_len + self._cp_len
        end = start + self._frame_len
        if start < 0 or end - period > len(self._held):
            return 0
        first, last = (self._prefix_place(end - count * period) for count in (FRAME_SYMBOLS, TIMING_SYMBOLS))
        return (last - first + period // 2) % period - period // 2

    def whole(self, offsets: dict[Frame, int]) -> list[Frame]:
        slips, spans = {}, {}
        for (frame, start), (later, end) in itertools.pairwise(offsets.items()):
            if later.counter > frame.counter and later.repeat == frame.repeat:
                spans[frame] = later.counter - frame.counter
                slips[frame] = (end - start) / spans[frame] - self._frame_len
        usual = statistics.median(list(slips.values()) or [0])  # the two clocks differ
        usual = usual if abs(usual) < self._cp_len else 0
        spread = statistics.median([abs(slip - usual) for slip in slips.values()] or [0])
        allowed = min(LEAST_SLIP + SLIP_DEVIATIONS * spread, self._cp_len)
        return [
            frame
            for frame in offsets
            if (
                abs(slips[frame] - usual) * spans[frame] <= allowed * spans[frame] ** 0.5
                if frame in slips
                else abs(self._prefix_slips[frame]) <= self._cp_len
            )
        ]


def whole_frames(counters: Sequence[ErrorCounter], timing: Timing) -> list[Frame]:
    """Those that every method read to their end, less those that lost samples on the way."""
    return [
        frame
        for frame in timing.whole(counters[0].offsets)
        if all(len(counter.frames.get(frame, ())) for counter in counters)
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
