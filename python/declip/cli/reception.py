# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the user how a reception is going, and what to do about it."""
from __future__ import annotations

import math
import os
import re
import sys
import time
from typing import Any, Callable

from ..modem.profiles import Profile
from ..radio import sound
from ..radio.radios import End
from ..recordings.recording import Recording
from ..support.text import say
from .ends import times

CLEAR_LINE = "\033[K"
REFRESH_SECONDS = 0.15
# A sender comes and goes, and why_no_frame_came says if none ever came. Overflows are counted from the
# driver's own marks, since older releases of gr-soapy do not tag them.
LEFT_TO_THE_END = ("No signal", "The radio dropped")
TOO_LOUD = "The audio is clipped: turn the sender's volume down, or the microphone's."
INVERTED = "The sideband is inverted, which the receiver undoes."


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
        status = self._advised_status()
        if self._line_end and time.monotonic() > self._shown_at + REFRESH_SECONDS:
            self._shown_at = time.monotonic()
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            self._show(self._status_line(status, width)[: width - 1], end="\r")
        return self._end.is_live and self.idle_seconds() > self._timeout

    def report(self, recording: Recording | None) -> Any:
        """Returns the status that it reported."""
        status = self._advised_status()
        self._show(self._status_line(status))
        if self._end.slips:
            say(f"The radio overflowed {times(self._end.slips)}: lower --radio-rate or --sample-rate")
        for message in recording.warnings() if recording else []:
            say(message)
        return status

    def why_no_frame_came(self, status: Any) -> str:
        if status.diagnosis:
            return "every frame failed, for the reason above"
        if status.frames_seen:
            return (
                "every frame failed: check the SNR, and that --profile matches the sender's. "
                "For frames of version 1, so must --constellation"
            )
        if status.level_db == -math.inf:
            return "no frames were found, and the input is silent: check its source"
        return (
            "no frames were found: check the frequency and both gains, that --fft-len and --sample-rate "
            "match the sender's, and that --radio-rate is the input's own"
        )

    def _show(self, line: str, end: str = "\n") -> None:
        print(line + self._line_end, end=end, file=sys.stderr, flush=True)

    def _status_line(self, status: Any, width: int | None = None) -> str:
        """For a terminal of this `width`, or with None for the final report."""
        return str(status) + (f", overflows: {self._end.slips}" if self._end.slips else "")

    def _advice(self, status: Any) -> list[str]:
        return [sentence for sentence in status.advice if not sentence.startswith(LEFT_TO_THE_END)]

    def _advised_status(self) -> Any:
        status = self._modem.status()
        for sentence in self._advice(status):
            kind = re.sub(r"[-+.\d]+|s\b", "", sentence)  # the same but for its numbers and plurals
            if kind not in self._advised:
                self._advised.add(kind)
                self._show(sentence)
        return status


class AudioReception(Reception):
    """In a listener's terms: the volume, the sideband and Hz."""

    def __init__(self, modem: Any, end: End, timeout: float, progress: Callable[[], int], fft_len: int):
        Reception.__init__(self, modem, end, timeout, progress)
        assert end.band and end.volume
        self._volume, self._carrier_hz = end.volume, end.band.sample_rate / fft_len

    def why_no_frame_came(self, status: Any) -> str:
        verdict = sound.verdict(*self._volume.loudest)
        if verdict == "silent":
            return "no frames were found, and the audio is silent: check the input, and that it is not muted"
        fix = {"too loud": "turn the volume down", "too quiet": "turn the volume up"}.get(
            verdict, "turn off any noise suppression, move closer or tune again"
        )
        cause = "every frame failed" if status.frames_seen else "no frames were found"
        return f"{cause}: {fix}, and check that --profile matches the sender's"

    def _status_line(self, status: Any, width: int | None = None) -> str:
        volume = sound.volume_bar(*(self._volume.recent if width else self._volume.loudest))
        if not status.frames_seen:
            return f"{volume}, no frames seen"
        frames = (
            f"frames: {status.frames_seen} seen, {status.frames_failed} failed, {status.frames_lost} lost"
        )
        parts = [volume, frames]
        if not math.isnan(status.snr_db):
            hertz = round(status.carrier_offset * self._carrier_hz)
            parts += [f"SNR {status.snr_db:.0f} dB", f"{hertz:+d} Hz off tune"]
        while width and len(", ".join(parts)) >= width and len(parts) > 1:  # half a number would mislead
            parts.pop()
        return ", ".join(parts)

    def _advice(self, status: Any) -> list[str]:
        is_loud = sound.verdict(*self._volume.loudest) == "too loud"
        return [TOO_LOUD] * is_loud + [INVERTED] * status.is_swapped


def watch(modem: Any, end: End, link: Profile, timeout: float, progress: Callable[[], int]) -> Reception:
    """The kind of Reception that suits the end."""
    if end.band:
        return AudioReception(modem, end, timeout, progress, link.plan.fft_len)
    return Reception(modem, end, timeout, progress)
