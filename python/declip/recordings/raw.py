# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved I and Q with no header."""
from __future__ import annotations

import re
from pathlib import Path
from typing import Callable, Iterable, Iterator, NamedTuple

import numpy as np

from .recording import Recording, RecordingError, stated_hertz
from .signatures import signature_of
from .sources import Source


class Encoding(NamedTuple):
    """How one of I and Q is stored."""

    kind: str  # "f", "i" or "u"
    size: int
    order: str = "<"
    centre: float | None = None  # of unsigned values, if it is not halfway
    scale: float | None = None  # what a stored 1 stands for, if the type's own full scale is not 1

    def decode(self, data: bytes) -> np.ndarray:
        if self.size == 3:  # NumPy has no such type, so each becomes the top of a 32-bit value
            padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
            return Encoding("i", 4).decode(padded.tobytes())
        full_scale = 1.0 if self.kind == "f" else 2.0 ** (8 * self.size - 1)
        scale = 1 / full_scale if self.scale is None else self.scale
        values = np.frombuffer(data, f"{self.order}{self.kind}{self.size}")
        with np.errstate(all="ignore"):
            if self.kind == "u":
                centre = full_scale - 0.5 if self.centre is None else self.centre
                values = np.subtract(values, centre, dtype=np.float32 if self.size < 4 else np.float64)
            values = values.astype(np.float32, copy=False)
            return (values if scale == 1 else values * np.float32(scale)).view(np.complex64)

    def encode(self, samples: np.ndarray) -> bytes:
        """For samples within full scale."""
        values, full_scale = samples.view(np.float32), 2.0 ** (8 * self.size - 1)
        if self.kind != "f":
            values = np.rint(values * (full_scale - 1) + (full_scale - 0.5) * (self.kind == "u"))
        return values.astype(f"{self.order}{self.kind}{self.size}", copy=False).tobytes()


DATATYPES = {
    "cf32": Encoding("f", 4),
    "ci16": Encoding("i", 2),
    "ci8": Encoding("i", 1),
    "cu8": Encoding("u", 1),
}
_GQRX_NAME = re.compile(r"_(\d{1,12})_(\d{1,12})_fc\b.*\.raw$", re.IGNORECASE)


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
    sample_size = 2 * encoding.size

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

    recording = Recording([], chunks)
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


def _is_text(head: bytes) -> bool:
    plain = head[3:].replace(b"\0", b"") if head[:2] in (b"\xff\xfe", b"\xfe\xff", b"\xef\xbb") else head
    return b"\n" in plain and len(plain) >= 8 and all(32 <= byte < 127 or byte in b"\t\r\n" for byte in plain)


def _words(head: bytes) -> np.ndarray:
    return np.frombuffer(head[: len(head) // 4 * 4], "<u4")


def _float_shares(head: bytes) -> tuple[float, float]:
    """Read as float32, the shares of the non-zero values that are of a usual size and of an absurd one."""
    words = _words(head)
    exponents = (words[words << 1 != 0] >> 23 & 0xFF).astype(int) - 127
    if len(exponents) < 64:
        return 0, 0
    return np.mean((exponents > -40) & (exponents < 20)), np.mean(
        (np.abs(exponents) > 70) & (exponents != 128)
    )


def looks_like(head: bytes, encoding: Encoding) -> str | None:
    """What the first bytes seem to be, if that is not this encoding."""
    if signature := signature_of(head):
        return signature.description
    if _is_text(head[:4096]):
        return "text"
    usual, absurd = _float_shares(head)
    if encoding == DATATYPES["cf32"]:
        return "integers, such as ci16" if absurd > 0.1 else None
    # Integers that hop between a few levels can pass for floats too, so the values must be varied.
    is_varied = len(np.unique(_words(head))) > 32
    if encoding.kind != "f" and usual > 0.999 and is_varied and len(set(head[3::4])) < 24:
        return "cf32"
    if encoding.size == 1 and len(head) >= 1024:
        signed, unsigned = (DATATYPES[name].decode(head[: len(head) // 2 * 2]) for name in ("ci8", "cu8"))
        if signed.real.var() > max(0.25, 3 * signed.imag.var()) and len(set(head[::2])) > 240:
            return "ci16"
        own, other = (signed, unsigned) if encoding.kind == "i" else (unsigned, signed)
        if own.var() > 4 * other.var():
            return "cu8" if encoding.kind == "i" else "ci8"
    return None


def gqrx_tuning(path: Path) -> tuple[int, int] | None:
    """The frequency and the sample rate in a name such as gqrx_20260101_120000_433920000_1000000_fc.raw."""
    match = _GQRX_NAME.search(path.name)
    return (int(match[1]), int(match[2])) if match else None


def open_raw(source: Source, name: str, insisted: bool) -> Recording:
    """If the user `insisted` on the format, it is read however odd it looks."""
    path, other = source.path, looks_like(source.head(), DATATYPES[name])
    if other and not insisted:
        raise RecordingError(path, f"it looks like {other}, and not {name}: give --format to say which it is")
    recording = read_spans(source, DATATYPES[name], lambda _: [Span(0, None)])
    recording.doubt = f"{path}: it looks like {other}, and not {name}" if other else None
    recording.frequency, recording.sample_rate = map(stated_hertz, gqrx_tuning(path) or (0, 0))
    return recording
