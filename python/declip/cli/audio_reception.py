# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception from audio, told in a listener's terms: the volume, the sideband and Hz."""
from __future__ import annotations

import math
import os
import sys
from types import SimpleNamespace
from typing import Any, Callable

from ..modem.profiles import Profile
from ..radio import sound
from ..radio.radios import End
from ..recordings.recording import Recording
from .reception import Reception, why_no_frame_came

TOO_LOUD = "The audio is clipped: turn the sender's volume down, or the microphone's."
INVERTED = "The sideband is inverted, which the receiver undoes."


class AudioReception(Reception):
    def __init__(
        self, modem: Any, end: End, timeout: float, progress: Callable[[], int], fft_len: int
    ) -> None:
        Reception.__init__(self, modem, end, timeout, progress)
        assert end.band and end.volume
        self._volume, self._carrier_hz, self._is_over = end.volume, end.band.sample_rate / fft_len, False

    def report(self, recording: Recording | None) -> Any:
        self._is_over = True
        return Reception.report(self, recording)

    def why_no_frame_came(self, status: Any) -> str:
        verdict = sound.verdict(*self._volume.loudest)
        if verdict == "silent":
            return "no frames were found, and the audio is silent: check the input, and that it is not muted"
        fix = {"too loud": "turn the volume down", "too quiet": "turn the volume up"}.get(
            verdict, "turn off any noise suppression, move closer or tune again"
        )
        cause = "every frame failed" if status.frames_seen else "no frames were found"
        return f"{cause}: {fix}, and check that --profile matches the sender's"

    def _status_line(self, status: Any) -> str:
        parts = [sound.volume_bar(*(self._volume.loudest if self._is_over else self._volume.recent))]
        if not status.frames_seen:
            return f"{parts[0]}, no frames seen"
        parts.append(
            f"frames: {status.frames_seen} seen, {status.frames_failed} failed, {status.frames_lost} lost"
        )
        if not math.isnan(status.snr_db):
            parts += [
                f"SNR {status.snr_db:.0f} dB",
                f"{round(status.carrier_offset * self._carrier_hz):+d} Hz off tune",
            ]
        if not self._is_over:  # a terminal's line is cut to its width, and half a number would mislead
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            while len(", ".join(parts)) >= width and len(parts) > 1:
                parts.pop()
        return ", ".join(parts)

    def _advise(self, status: Any) -> None:
        is_loud = sound.verdict(*self._volume.loudest) == "too loud"
        Reception._advise(self, SimpleNamespace(advice=[TOO_LOUD] * is_loud + [INVERTED] * status.is_swapped))


def watch(modem: Any, end: End, link: Profile, timeout: float, progress: Callable[[], int]) -> Reception:
    """The kind of Reception that suits the end."""
    if end.band:
        return AudioReception(modem, end, timeout, progress, link.plan.fft_len)
    return Reception(modem, end, timeout, progress)


def why_no_frame(reception: Reception, status: Any) -> str:
    return (
        reception.why_no_frame_came(status)
        if isinstance(reception, AudioReception)
        else why_no_frame_came(status)
    )
