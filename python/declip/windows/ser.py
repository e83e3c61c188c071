# SPDX-License-Identifier: GPL-3.0-or-later
"""The SER Sink."""
from __future__ import annotations

import html
import time
from collections import deque
from typing import Any, NamedTuple, Sequence

import numpy as np
from gnuradio import gr

from .._native import Plan, error_interval, ser_probe
from ..plots.palette import colours_of
from .base import REFRESH_MS, Meter, check_labels, set_line

SHOWN_SECONDS = 20
AVERAGED_SECONDS = 2
SILENT_SECONDS = 2


class Point(NamedTuple):
    """NaN draws nothing."""

    time: float
    rate: float
    bound: float  # stands in for a rate of 0
    reading: Any


class History:
    """One input's error rate over the last few seconds, as time goes by."""

    def __init__(self) -> None:
        self._counts: deque[tuple[float, int, int]] = deque(maxlen=AVERAGED_SECONDS * 1000 // REFRESH_MS)
        self.points: deque[Point] = deque(maxlen=SHOWN_SECONDS * 1000 // REFRESH_MS)
        self._last_growth, self._last_count = -np.inf, 0

    def restart(self) -> None:
        self._counts.clear()

    def add(self, now: float, reading: Any) -> None:
        if reading.points < self._last_count:
            self.restart()
        self._last_count = reading.points
        if not self._counts:
            self._counts.append((now, 0, 0))
        if reading.points > self._counts[-1][2]:
            self._last_growth = now
        self._counts.append((now, reading.errors, reading.points))
        errors, trials = reading.errors - self._counts[0][1], reading.points - self._counts[0][2]
        if not trials or not reading.locked:
            self.points.append(Point(now, np.nan, np.nan, reading))
        elif errors:
            self.points.append(Point(now, errors / trials, np.nan, reading))
        else:
            self.points.append(Point(now, np.nan, error_interval(0, trials)[1], reading))

    def is_silent(self, now: float) -> bool:
        return now - self._last_growth > SILENT_SECONDS


class ser_sink(Meter):
    """The symbol error rate of several receivers over time, against the test pattern of this `seed`.

    With `evm`, the table also gives the error vector magnitude.
    """

    def __init__(
        self,
        plan: Plan,
        labels: Sequence[str] = ("recovered",),
        seed: int = 0,
        title: str = "",
        evm: bool = False,
    ) -> None:
        names = check_labels(labels)
        probes, size = [ser_probe(plan, seed) for _ in names], gr.sizeof_gr_complex * plan.fft_len
        captions = title or "Symbol error rate", "Time (s)", "SER"
        Meter.__init__(self, "ser_sink", probes, names, size, captions)
        self._use_log_scale(6)
        self._histories = [History() for _ in names]
        self._curves = [self._plot.plot(pen=pen) for pen in self._pens]
        self._bounds = [
            self._plot.plot(pen=None, symbol="t", symbolSize=8, symbolPen=shade, symbolBrush="w")
            for shade in colours_of(names)
        ]
        self._start: float | None = None
        self._shows_evm = evm
        self._restarts = [0] * len(names)

    def table(self) -> list[Sequence[Any]]:
        """The plot's points, each with the counts that the table showed then."""
        heading = ["Input", "Time (s)", f"SER over {AVERAGED_SECONDS} s", "Errors", "Symbols", "SER"]
        return [[*heading, "SER low (95%)", "SER high (95%)", "EVM (%)"]] + [
            [html.unescape(label), round(when, 2), 0 if bound > 0 else rate]
            + [total.errors, total.points, total.ser, total.low, total.high, 100 * total.evm]
            for label, history in zip(self._labels, self._histories)
            for when, rate, bound, total in history.points
            if total.locked and total.points
        ]

    def _describe(self, reading: Any, is_silent: bool, mismatch: str) -> list[str]:
        if mismatch and not reading.locked:
            return ["no signal that matches"]
        if is_silent or not reading.locked:
            return ["no signal"]
        if not reading.points:
            return ["counting…"]
        rate = f"<b>{reading.ser:.1e}</b>" if reading.errors else f"▽ below {reading.high:.1e}"
        return (
            [rate]
            + [f"EVM {100 * reading.evm:.1f}%"] * self._shows_evm
            + [f"{reading.errors:,} errors in {reading.points:,} symbols"]
            + [f"95%: {reading.low:.1e} to {reading.high:.1e}"] * bool(reading.errors)
        )

    def _mismatch(self) -> str:
        for label, probe in zip(self._labels, self.probes):
            if sentence := probe.mismatch():
                return f"{html.unescape(label)}: {sentence}" if len(self.probes) > 1 else sentence
        return ""

    def _note_restarts(self) -> None:
        restarts = [probe.restarts() for probe in self.probes]
        for history, before, now in zip(self._histories, self._restarts, restarts):
            if now != before:
                history.restart()
        self._restarts = restarts

    def refresh(self) -> None:
        self._start = self._start or time.monotonic()
        now = time.monotonic() - self._start
        self._note_restarts()
        rows = []
        for probe, history, curve, bound in zip(self.probes, self._histories, self._curves, self._bounds):
            reading = probe.reading()
            history.add(now, reading)
            times, rates, bounds = np.array([point[:3] for point in history.points]).T
            set_line(curve, times, np.log10(rates))
            marked = np.flatnonzero(np.isfinite(bounds))[::-4]
            bound.setData(times[marked], np.log10(bounds[marked]))
            rows.append(self._describe(reading, history.is_silent(now), probe.mismatch()))
        self._plot.setXRange(max(now - SHOWN_SECONDS, 0), max(now, 1), 0.01)
        self._show_table(rows)
        self._warn(self._mismatch())
