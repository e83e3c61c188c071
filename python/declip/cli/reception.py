# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the user how a reception is going, and what to do about it."""
from __future__ import annotations

import os
import re
import sys
import time
from typing import Any, Callable

from ..radio.radios import End
from ..recordings.recording import Recording
from ..support.text import printable
from .ends import say, times

CLEAR_LINE = "\033[K"
REFRESH_SECONDS = 0.15
# A sender comes and goes, and why_no_frame_came says if none ever came. Overflows are counted from the
# driver's own marks, since older releases of gr-soapy do not tag them.
LEFT_TO_THE_END = ("No signal", "The radio dropped")


class Reception:
    """Watches a receiver that reads from `end`. It gives each kind of advice once."""

    def __init__(self, modem: Any, end: End, timeout: float, progress: Callable[[], int]) -> None:
        self._modem, self._end, self._timeout, self._progress = modem, end, timeout, progress
        self._count, self._since = progress(), time.monotonic()
        self._shown_at = 0.0
        self._advised: set[str] = set()
        self._line_end = CLEAR_LINE if sys.stderr.isatty() else ""

    def idle_seconds(self) -> float:
        """How long `progress` has stood still."""
        if self._progress() != self._count:
            self._count, self._since = self._progress(), time.monotonic()
        return time.monotonic() - self._since

    def has_timed_out(self) -> bool:
        """Call it several times a second. It also keeps the status line of a terminal up to date."""
        if self._end.is_live:
            self._modem.set_live(self._end.keeps_time())
        status = self._modem.status()
        self._advise(status)
        if self._line_end and time.monotonic() > self._shown_at + REFRESH_SECONDS:
            self._shown_at = time.monotonic()
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(self._status_line(status)[: width - 1] + CLEAR_LINE, end="\r", file=sys.stderr, flush=True)
        return self._end.is_live and self.idle_seconds() > self._timeout

    def report(self, recording: Recording | None) -> Any:
        """Returns the status that it reported."""
        status = self._modem.status()
        self._advise(status)
        say(self._status_line(status) + self._line_end)
        if self._end.slips:
            say(f"The radio overflowed {times(self._end.slips)}: lower --radio-rate or --sample-rate")
        for message in recording.warnings() if recording else []:
            say(printable(message))
        return status

    def _status_line(self, status: Any) -> str:
        return str(status) + (f", overflows: {self._end.slips}" if self._end.slips else "")

    def _advise(self, status: Any) -> None:
        for sentence in status.advice:
            kind = re.sub(r"[-+.\d]+|s\b", "", sentence)  # the same but for its numbers and plurals
            if kind not in self._advised and not sentence.startswith(LEFT_TO_THE_END):
                self._advised.add(kind)
                say(sentence + self._line_end)


def why_no_frame_came(status: Any) -> str:
    if status.diagnosis:
        return "every frame failed, for the reason above"
    if status.frames_seen:
        return (
            "every frame failed: check the SNR, and that --profile matches the sender's. "
            "For frames of version 1, so must --constellation"
        )
    if status.level_db == float("-inf"):
        return "no frames were found, and the input is silent: check its source"
    return (
        "no frames were found: check the frequency and both gains, that --fft-len and --sample-rate match "
        "the sender's, and that --radio-rate is the input's own"
    )
