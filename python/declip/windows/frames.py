# SPDX-License-Identifier: GPL-3.0-or-later
"""The Frame Error Sink."""
from __future__ import annotations

import html
import time
from typing import Any, NamedTuple, Sequence

import numpy as np
import pmt
from gnuradio import gr

from .base import Meter, check_labels, set_line
from .ser import AVERAGED_SECONDS, SHOWN_SECONDS, History


class FrameCount(NamedTuple):
    """Named as a History reads them."""

    errors: int = 0  # frames that failed, or were never seen
    points: int = 0  # all frames
    locked: bool = True


class FrameCounter(gr.basic_block):
    """Counts a Receiver's frames since the last reset, from its "status" messages."""

    def __init__(self) -> None:
        gr.basic_block.__init__(self, "frame_counter", None, None)
        self._latest = self._at_reset = FrameCount()
        for port, handler in (("status", self.take), ("reset", self.reset)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def take(self, message: Any) -> None:
        if not pmt.is_dict(message):
            return
        keys = (pmt.intern(f"frames_{name}") for name in ("seen", "failed", "lost"))
        seen, failed, lost = (pmt.to_python(pmt.dict_ref(message, key, pmt.from_long(0))) for key in keys)
        self._latest = FrameCount(failed + lost, seen + lost)

    def reset(self, _: Any = None) -> None:
        self._at_reset = self._latest

    def plan_warning(self) -> str:
        return ""  # messages carry no tags

    def reading(self) -> FrameCount:
        at_reset, latest = self._at_reset, self._latest
        frames = max(latest.points - at_reset.points, 0)
        return FrameCount(min(max(latest.errors - at_reset.errors, 0), frames), frames)


class frame_sink(Meter):
    """The share of frames that each of several Receivers loses, over time.

    Input n is the message port "status<n>", or just "status" if there is one.
    """

    def __init__(self, labels: Sequence[str] = ("receiver",), title: str = "") -> None:
        names = check_labels(labels)
        Meter.__init__(
            self, "frame_sink", [], names, 0, (title or "Frames lost", "Time (s)", "Frames lost (%)")
        )
        self.probes = [FrameCounter() for _ in names]
        for index, counter in enumerate(self.probes):
            port = f"status{index}" if len(names) > 1 else "status"
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, counter, "status")
            self.msg_connect(self, "reset", counter, "reset")
        self._plot.setYRange(0, 100, 0.04)
        self._histories = [History() for _ in names]
        self._curves = [self._plot.plot(pen=pen) for pen in self._pens]
        self._start: float | None = None

    def table(self) -> list[Sequence[Any]]:
        """The plot's points, each with the counts that the table showed then."""
        return [["Input", "Time (s)", f"Lost over {AVERAGED_SECONDS} s (%)", "Frames lost", "Frames"]] + [
            [html.unescape(label), round(when, 2), 0 if bound > 0 else 100 * min(rate, 1), *total[:2]]
            for label, history in zip(self._labels, self._histories)
            for when, rate, bound, total in history.points
            if total.points
        ]

    def refresh(self) -> None:
        self._start = self._start or time.monotonic()
        now = time.monotonic() - self._start
        rows = []
        for counter, history, curve in zip(self.probes, self._histories, self._curves):
            errors, frames, _ = count = counter.reading()
            history.add(now, count)
            times, rates, bounds = np.array([point[:3] for point in history.points]).T
            set_line(curve, times, np.where(bounds > 0, 0, 100 * np.minimum(rates, 1)))
            if history.is_silent(now) or not frames:
                rows.append(["no frames" if history.is_silent(now) else "counting…"])
            else:
                rows.append([f"<b>{errors / frames:.1%}</b>", f"{errors:,} of {frames:,} frames"])
        self._plot.setXRange(max(now - SHOWN_SECONDS, 0), max(now, 1), 0.01)
        self._show_table(rows)
