# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header: interleaved I and Q, or real values."""
from __future__ import annotations

import re
from pathlib import Path
from typing import Callable, Iterable, Iterator, NamedTuple

import numpy as np

from .recording import Recording, RecordingError
from .sources import Source


class Encoding(NamedTuple):
    """How one of I and Q is stored."""

    kind: str  # "f", "i" or "u"
    size: int
    order: str = "<"
    centre: float | None = None  # of unsigned values, if it is not halfway
    scale: float | None = None  # what a stored 1 stands for, if the type's own full scale is not 1
    is_real: bool = False  # there is no Q

    @property
    def sample_size(self) -> int:
        return self.size * (1 if self.is_real else 2)

    def decode(self, data: bytes) -> np.ndarray:
        if self.size == 3:  # NumPy has no such type, so each becomes the top of a 32-bit value
            padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
            return self._replace(size=4).decode(padded.tobytes())
        full_scale = 1.0 if self.kind == "f" else 2.0 ** (8 * self.size - 1)
        scale = 1 / full_scale if self.scale is None else self.scale
        values = np.frombuffer(data, f"{self.order}{self.kind}{self.size}")
        with np.errstate(all="ignore"):
            if self.kind == "u":
                centre = full_scale - 0.5 if self.centre is None else self.centre
                values = np.subtract(values, centre, dtype=np.float32 if self.size < 4 else np.float64)
            values = values.astype(np.float32, copy=False)
            values = values if scale == 1 else values * np.float32(scale)
            return values.astype(np.complex64) if self.is_real else values.view(np.complex64)

    def encode(self, values: np.ndarray) -> np.ndarray:
        """From I and Q in turn, as float32 within full scale."""
        full_scale = 2.0 ** (8 * self.size - 1)
        values = values[::2] if self.is_real else values
        if self.kind != "f":
            values = values.astype(np.float64) if self.size == 4 else values
            values = np.rint(values * (full_scale - 1) + (full_scale - 0.5) * (self.kind == "u"))
        return np.ascontiguousarray(values, f"{self.order}{self.kind}{self.size}")


def encoding_named(datatype: str) -> Encoding | None:
    """For any of SigMF's datatypes, such as ci16_be or rf32_le."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu]8|[iu]16|[iu]32)(_le|_be)?", datatype)
    if not match:
        return None
    size = int(match[2][1:]) // 8
    order = ">" if match[3] == "_be" and size > 1 else "<"
    return Encoding(match[2][0], size, order, is_real=match[1] == "r")


class Span(NamedTuple):
    """A run of bytes that are samples."""

    start: int
    length: int | None  # None if it runs to the end


def _check_span(recording: Recording, path: Path, span: Span, present: int, sample_size: int) -> None:
    if span.length is not None and present < span.length:
        cause = f"it is cut off: the last {span.length - present:,} bytes of its samples are missing"
    elif present % sample_size:
        cause = f"it is cut off, or of another format: {present} bytes are not whole samples of {sample_size}"
    else:
        return
    recording.cut_off = f"{path}: {cause}"


def read_spans(source: Source, encoding: Encoding, spans: Callable[[Recording], Iterable[Span]]) -> Recording:
    """The samples in each span. `spans` may find them as it goes, and note what it meets on the recording."""
    sample_size = encoding.sample_size

    def chunks() -> Iterator[np.ndarray]:
        has_samples = False
        for span in spans(recording):
            present, rest = 0, b""
            for piece in source.pieces(*span):
                present += len(piece)
                data = rest + piece
                whole = len(data) - len(data) % sample_size
                rest = data[whole:]
                yield encoding.decode(data[:whole])
            _check_span(recording, source.path, span, present, sample_size)
            has_samples |= present >= sample_size
        if not has_samples:
            raise RecordingError(source.path, "it holds no samples")

    recording = Recording(chunks, is_real=encoding.is_real)
    if source.size is not None:  # so a file's faults are known before it is read
        total = 0
        for span in spans(recording):
            present = max(source.size - span.start, 0)
            present = present if span.length is None else min(present, span.length)
            _check_span(recording, source.path, span, present, sample_size)
            total += present // sample_size
        if not total:
            raise RecordingError(
                source.path, "it holds no samples" + ": it is cut off" * bool(recording.cut_off)
            )
    return recording
