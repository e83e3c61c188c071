# SPDX-License-Identifier: GPL-3.0-or-later
"""Real signals, such as audio or a voltage: how to know one, and its envelope."""
from __future__ import annotations

import itertools
from pathlib import Path
from typing import Iterable, Iterator

import numpy as np

from .._native import AnalyticSignal
from ..support.chunks import through
from .recording import Recording, RecordingError

KINDS = ("auto", "real", "complex")
LEADING_SAMPLES = 1 << 20
ONE_SIGNAL_SHARE = 1e-4  # of the power that may lie off the line, for dither and crosstalk


class _Spread:
    """The covariance of I and Q. One signal in both, at any two gains, puts the samples on a line."""

    def __init__(self) -> None:
        self._count, self._sum, self._energy, self._squares = 0, 0j, 0.0, 0j

    def add(self, chunk: np.ndarray) -> None:
        values = chunk[np.isfinite(chunk)].astype(complex)
        self._count += len(values)
        self._sum += values.sum()
        self._energy += np.vdot(values, values).real
        self._squares += values @ values

    def power(self) -> float:
        """Without the mean's. It is 0 if that is all there is."""
        count = max(self._count, 1)
        power = self._energy / count - abs(self._sum / count) ** 2
        return power if power > 1e-9 * self._energy / count else 0

    def _lean(self) -> complex:
        return self._squares / self._count - (self._sum / self._count) ** 2

    def is_a_line(self) -> bool:
        return (
            self._count > 8
            and self.power() > 0
            and abs(self._lean()) > (1 - 2 * ONE_SIGNAL_SHARE) * self.power()
        )

    def is_louder_in_q(self) -> bool:
        return self.power() > 0 and self._lean().real < -0.01 * self.power()


def _peek(recording: Recording) -> _Spread:
    """Of its first samples, which stay to be read."""
    chunks, held, spread, count = recording.chunks(), [], _Spread(), 0
    for chunk in chunks:
        if len(chunk):
            held.append(chunk)
            spread.add(chunk)
            count += len(chunk)
        if count >= LEADING_SAMPLES or count >= LEADING_SAMPLES // 64 and spread.power():
            break
    if recording.is_stream:
        recording.chunks = lambda: itertools.chain(held, chunks)
    return spread


def settle_kind(recording: Recording, name: str, kind: str = "auto") -> None:
    """Decides whether it is real. If so, its chunks become the louder channel alone.

    Audio is real if one channel is silent or doubles the other. Samples of I and Q may be so too, as BPSK's
    are, and they stay complex unless `kind` says otherwise.
    """
    is_automatic = kind == "auto"
    leading = _peek(recording) if kind == "real" or is_automatic and recording.is_audio else _Spread()
    recording.is_real = recording.is_real or leading.is_a_line() if is_automatic else kind == "real"
    stored = recording.chunks

    def chunks() -> Iterator[np.ndarray]:
        spread = _Spread()
        for chunk in stored():
            spread.add(chunk if recording.is_real else chunk[::61])
            channel = chunk.imag if leading.is_louder_in_q() else chunk.real
            yield channel.astype(np.complex64) if recording.is_real else chunk
        if recording.is_real and not spread.power():
            raise RecordingError(Path(name), "it holds no signal: it is real, and never changes")
        if is_automatic and recording.is_real and not spread.is_a_line():
            recording.note(
                f"{name}: only its start is one real signal: give --signal complex if it is I and Q"
            )
        elif is_automatic and not recording.is_real and spread.is_a_line():
            recording.note(
                f"{name}: its I and Q hold the same signal, or one is silent. It is taken as complex: "
                "give --signal real if it is audio or a voltage"
            )

    recording.chunks = chunks


def envelopes(chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The analytic signal of their real parts, with the same length and timing, in other chunks."""
    return through(AnalyticSignal(), (chunk.real for chunk in chunks))
