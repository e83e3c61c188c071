# SPDX-License-Identifier: GPL-3.0-or-later
"""The SER Sink."""
from __future__ import annotations

import time
from collections import deque
from typing import Any, Sequence

import numpy as np
from gnuradio import gr

from .._native import Plan, error_interval, ser_probe
from ..palette import colour
from .base import REFRESH_MS, Meter, check_labels, series_pen, set_line

SHOWN_SECONDS = 20
AVERAGED_SECONDS = 2
SILENT_SECONDS = 2


class History:
    """One input's error rate over the last few seconds, as time goes by."""

    def __init__(self) -> None:
        self._counts: deque[tuple[float, int, int]] = deque(maxlen=AVERAGED_SECONDS * 1000 // REFRESH_MS)
        self.points: deque[tuple[float, float, float]] = deque(maxlen=SHOWN_SECONDS * 1000 // REFRESH_MS)
        self._last_growth = -np.inf

    def add(self, now: float, reading: Any) -> None:
        """A point is a time, a rate, and the bound that stands in for a rate of 0. NaN draws nothing."""
        if not self._counts or reading.points < self._counts[-1][2]:
            self._counts.clear()
            self._counts.append((now, 0, 0))
        if reading.points > self._counts[-1][2]:
            self._last_growth = now
        self._counts.append((now, reading.errors, reading.points))
        errors, trials = reading.errors - self._counts[0][1], reading.points - self._counts[0][2]
        if not trials or not reading.locked:
            self.points.append((now, np.nan, np.nan))
        elif errors:
            self.points.append((now, np.log10(errors / trials), np.nan))
        else:
            self.points.append((now, np.nan, np.log10(error_interval(0, trials)[1])))

    def is_silent(self, now: float) -> bool:
        return now - self._last_growth > SILENT_SECONDS


class ser_sink(Meter):
    """The symbol error rate of several receivers over time, against the test pattern of this `seed`."""

    def __init__(
        self, plan: Plan, labels: Sequence[str] = ("recovered",), seed: int = 0, title: str = ""
    ) -> None:
        names = check_labels(labels)
        Meter.__init__(
            self,
            "ser_sink",
            [ser_probe(plan, seed) for _ in names],
            names,
            gr.sizeof_gr_complex * plan.fft_len,
        )
        self._plot = self._add_log_plot(title or "Symbol error rate", "Time (s)", "SER", 6)
        self._histories = [History() for _ in names]
        self._curves = [self._plot.plot(pen=series_pen(index)) for index in range(len(names))]
        self._bounds = [
            self._plot.plot(pen=None, symbol="t", symbolSize=8, symbolPen=colour(index), symbolBrush="w")
            for index in range(len(names))
        ]
        self._start: float | None = None

    @staticmethod
    def _describe(reading: Any, is_silent: bool) -> list[str]:
        if is_silent or not reading.locked:
            return ["no signal"]
        counts = f"{reading.errors:,} errors in {reading.points:,} symbols"
        if not reading.errors:
            return ["▽", f"below {reading.high:.1e}", counts]
        return [f"<b>{reading.ser:.1e}</b>", f"{reading.low:.1e} to {reading.high:.1e}", counts]

    def refresh(self) -> None:
        self._reset_if_due()
        self._start = self._start or time.monotonic()
        now = time.monotonic() - self._start
        rows = []
        for probe, history, curve, bound in zip(self.probes, self._histories, self._curves, self._bounds):
            reading = probe.reading()
            history.add(now, reading)
            times, rates, bounds = np.array(history.points).T
            set_line(curve, times, rates)
            marked = np.flatnonzero(np.isfinite(bounds))[::-4]
            bound.setData(times[marked], bounds[marked])
            rows.append(self._describe(reading, history.is_silent(now)))
        self._plot.setXRange(max(now - SHOWN_SECONDS, 0), max(now, 1), 0.01)
        self._show_table(rows)
