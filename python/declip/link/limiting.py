# SPDX-License-Identifier: GPL-3.0-or-later
"""Crest-factor reduction for arrays and recordings. They can be read again, so their limit is exact."""
from __future__ import annotations

import itertools
import math
from typing import Any, Callable, Iterable, Iterator, NamedTuple, Sequence

import numpy as np

from .._native import PaprMeter, PeakLimiter, occupied_bands
from ..support.chunks import through

Bands = Sequence[tuple[float, float]]
Pair = tuple[np.ndarray, np.ndarray]

SPECTRUM_BINS = 4096
CONTEXT = 2048  # samples that are wrapped around each end
SHORT = 8 * SPECTRUM_BINS  # a recording under this length is repeated, to show its spectrum
PEAK_REACHED = 0.996  # of the absolute peak that the core is given
CLOSE_ENOUGH_DB = 0.015
EVM_SLOPE = 5  # dB that the EVM falls for each dB of PAPR
MOST_TRIALS = 10


class Limits(NamedTuple):
    """Each may be 0, for none."""

    papr_db: float = 0
    peak: float = 0
    max_evm_db: float = 0


class Change:
    """What limiting has done to a signal so far."""

    def __init__(self) -> None:
        self.before, self.after, self._cross = 0.0, 0.0, 0j

    def add(self, before: np.ndarray, after: np.ndarray) -> None:
        x, y = before.astype(complex), after.astype(complex)
        self.before += np.vdot(x, x).real
        self.after += np.vdot(y, y).real
        self._cross += np.vdot(x, y)

    def evm_db(self) -> float:
        """What is left after the best single gain, over the signal with that gain. It stops at -150."""
        kept = abs(self._cross) ** 2 / self.before if self._cross else 0
        return 10 * math.log10(max(self.after / kept - 1, 1e-15)) if kept else 0


def finite_part(chunk: np.ndarray) -> np.ndarray:
    """Zeros stand for the values that the core could not take."""
    is_usable = abs(chunk.view(np.float32)) < 1e14
    return chunk if is_usable.all() else np.where(is_usable[::2] & is_usable[1::2], chunk, np.complex64(0))


def beside_input(
    chunks: Iterable[np.ndarray], process: Callable[[Iterable[np.ndarray]], Iterable[np.ndarray]]
) -> Iterator[Pair]:
    """Each output of a process that keeps its input's timing, after the input that belongs to it."""
    waiting = np.empty(0, np.complex64)

    def remembered() -> Iterator[np.ndarray]:
        nonlocal waiting
        for chunk in chunks:
            waiting = np.concatenate([waiting, chunk])
            yield chunk

    for output in process(remembered()):
        given, waiting = waiting[: len(output)], waiting[len(output) :]
        yield given, output


class WholeLimiter:
    """Limits a whole recording to one peak. It is taken to repeat, so it can be played in a loop."""

    def __init__(self, read: Callable[[], Iterable[np.ndarray]], limits: Limits, bands: Bands = ()) -> None:
        """`read` gives the recording's chunks, anew at each call."""
        PeakLimiter(*limits, bands)  # refuses bad values before anything is read
        self._read = read
        self._head = self._tail = np.empty(0, np.complex64)
        meter = self._survey()
        self._summary = meter.summary()
        self._count = self._summary.samples + self._summary.idle_samples
        self.bands = bands or self._measured_bands(meter)
        has_a_papr = limits.papr_db and self._summary.mean_power and self.bands
        self.peak = min(self._search(limits) if has_a_papr else math.inf, limits.peak or math.inf)

    def limited(self, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """For the recording's own chunks."""
        return self._held_to(self.peak, chunks)

    def _survey(self) -> Any:
        meter = PaprMeter(oversampling=1, spectrum=True, spectrum_bins=SPECTRUM_BINS)
        for chunk in self._read():
            meter.push(chunk)
            self._head = np.concatenate([self._head, chunk[: SHORT - len(self._head)]])
            self._tail = np.concatenate([self._tail, chunk[-CONTEXT:]])[-CONTEXT:]
        meter.flush()
        return meter

    def _measured_bands(self, meter: Any) -> Bands:
        if 0 < self._count < SHORT:
            meter = PaprMeter(oversampling=1, gate=False, spectrum=True, spectrum_bins=SPECTRUM_BINS)
            meter.push(np.resize(self._head, self._count + SHORT))
            meter.flush()
        return [(low, high) for low, high in occupied_bands(meter.spectrum()) if high - low >= 1e-3]

    def _held_to(self, peak: float, chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        if peak == math.inf or not self._count:
            yield from chunks
            return
        before, after = np.resize(self._tail[::-1], CONTEXT)[::-1], np.resize(self._head, CONTEXT)
        limiter, place = PeakLimiter(peak=min(max(peak, 1e-12), 1e12), bands=self.bands), -CONTEXT
        for chunk in through(limiter, itertools.chain([before], chunks, [after])):
            yield chunk[max(-place, 0) : max(self._count - place, 0)]
            place += len(chunk)

    def _excess_db(self, peak_db: float, limits: Limits) -> float:
        """About how far this peak, in dB over the input's mean power, could fall within the limits."""
        mean, change = self._summary.mean_power, Change()
        peak = math.sqrt(mean * 10 ** (peak_db / 10)) / PEAK_REACHED
        for pair in beside_input(self._read(), lambda chunks: self._held_to(peak, chunks)):
            change.add(*pair)
        gain = max(1 + (change.after - change.before) / self._summary.samples / mean, 1e-3)
        excess_db = peak_db - 10 * math.log10(gain) - limits.papr_db
        if not limits.max_evm_db:
            return excess_db
        return min(excess_db, (limits.max_evm_db - change.evm_db()) / EVM_SLOPE - CLOSE_ENOUGH_DB)

    def _search(self, limits: Limits) -> float:
        """The secant method. It starts from the power that a Gaussian signal would lose."""
        peak_db, slope = limits.papr_db - 12.5 * math.exp(-(10 ** (limits.papr_db / 10))), 0.8
        excess_db = self._excess_db(peak_db, limits)
        for _ in range(MOST_TRIALS):
            if abs(excess_db) < CLOSE_ENOUGH_DB:
                break
            step_db = -excess_db / slope
            peak_db, last_db = max(peak_db + min(max(step_db, -4), 6), limits.papr_db - 15), peak_db
            if peak_db == last_db:
                break
            excess_db, last_excess_db = self._excess_db(peak_db, limits), excess_db
            slope = min(max((excess_db - last_excess_db) / (peak_db - last_db), 0.1), 2)
        return math.sqrt(self._summary.mean_power * 10 ** (peak_db / 10)) / PEAK_REACHED


def bands_of(bandwidth: float | Bands | None, centre: float = 0) -> Bands:
    """From a width about `centre`, or a list of low and high edges, in shares of the sample rate."""
    if bandwidth is None:
        if centre:
            raise ValueError("a centre needs a bandwidth")
        return []
    if np.ndim(bandwidth):
        return sorted((centre + low, centre + high) for low, high in bandwidth)  # type: ignore
    return [(centre - bandwidth / 2, centre + bandwidth / 2)]  # type: ignore


def limit_peaks(
    samples: np.ndarray,
    papr_db: float | None,
    bandwidth: float | Bands | None = None,
    centre: float = 0,
    peak: float | None = None,
    max_evm_db: float | None = None,
) -> np.ndarray:
    """The samples with nearly the least change, inside their band, that holds their true PAPR to `papr_db`.

    `bandwidth` is a share of the sample rate, about `centre`, or a list of each part's low and high edge. It
    is measured if it is left out. No sample passes the amplitude `peak`. With `max_evm_db`, such as -26, the
    PAPR is left higher if it would cost more. Real samples are taken as I, with a Q of 0.
    """
    if papr_db == 0 or papr_db is None and not peak:
        raise ValueError(f"papr_db is {papr_db}: it must be from 1 to 40, or None with a peak")
    values = np.ascontiguousarray(samples, np.complex64)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError("samples must be one vector of finite values")
    limits = Limits(papr_db or 0, peak or 0, max_evm_db or 0)
    chunks = np.array_split(values, len(values) // (1 << 17) + 1)
    limiter = WholeLimiter(lambda: chunks, limits, bands_of(bandwidth, centre))
    return np.concatenate(list(limiter.limited(chunks)))
