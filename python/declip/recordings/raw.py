# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved I and Q with no header."""
from __future__ import annotations

from pathlib import Path
from typing import Iterator, NamedTuple

import numpy as np

from .recording import CHUNK_SAMPLES, Recording, RecordingError


class Encoding(NamedTuple):
    """How one of I and Q is stored."""

    kind: str  # "f", "i" or "u"
    size: int
    order: str = "<"
    centre: float | None = None  # of unsigned values, if it is not halfway

    def decode(self, data: bytes) -> np.ndarray:
        if self.size == 3:  # NumPy has no such type, so each becomes the top of a 32-bit value
            padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
            return Encoding("i", 4).decode(padded.tobytes())
        with np.errstate(all="ignore"):
            values = np.frombuffer(data, f"{self.order}{self.kind}{self.size}").astype(np.float32, copy=False)
        full_scale = 2.0 ** (8 * self.size - 1)
        if self.kind == "u":
            values = values - np.float32(full_scale - 0.5 if self.centre is None else self.centre)
        return (values if self.kind == "f" else values / np.float32(full_scale)).view(np.complex64)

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
_SIGNATURES = {
    b"RIFF": "a WAV file",
    b"RF64": "a WAV file",
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\x1f\x8b\x08": "gzip data",
    b"\x89PNG": "a picture",
    b"\x93NUMPY": "a NumPy file",
}


def read_spans(path: Path, encoding: Encoding, spans: list[tuple[int, int]]) -> Recording:
    """The samples in each span of bytes, given by its start and its length."""
    sample_size = 2 * encoding.size
    total = sum(length for _, length in spans)
    if total < sample_size:
        raise RecordingError(path, "it holds no samples")

    def chunks() -> Iterator[np.ndarray]:
        with path.open("rb") as file:
            for start, left in spans:
                file.seek(start)
                while len(data := file.read(min(left, CHUNK_SAMPLES * sample_size))) >= sample_size:
                    left -= len(data)
                    yield encoding.decode(data[: len(data) - len(data) % sample_size])

    cut_off = (
        f"{path}: it is cut off, or of another format: {total} bytes are not whole samples of {sample_size}"
    )
    return Recording([path], chunks, cut_off if total % sample_size else None)


def signature_of(head: bytes) -> str | None:
    return next((name for signature, name in _SIGNATURES.items() if head.startswith(signature)), None)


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
    if signature_of(head) or _is_text(head[:4096]):
        return signature_of(head) or "text"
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


def open_raw(path: Path, name: str, insisted: bool) -> Recording:
    """If the user `insisted` on the format, it is read however odd it looks."""
    with path.open("rb") as file:
        other = looks_like(file.read(1 << 16), DATATYPES[name])
    if other and not insisted:
        raise RecordingError(path, f"it looks like {other}, and not {name}: give --format to say which it is")
    recording = read_spans(path, DATATYPES[name], [(0, path.stat().st_size)])
    recording.doubt = f"{path}: it looks like {other}, and not {name}" if other else None
    return recording
