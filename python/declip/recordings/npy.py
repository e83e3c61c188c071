# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy: a vector of complex or real numbers, or a matrix with two rows or columns, I and Q."""
from __future__ import annotations

import io
import math
import warnings
from typing import Any, Iterator

import numpy as np

from .raw import Encoding, Span, read_spans
from .recording import CHUNK_SAMPLES, Recording, RecordingError
from .sources import HEAD_BYTES, Source


def _read_header(source: Source) -> tuple[tuple[int, ...], bool, Any, int]:
    """The shape, whether it is in Fortran's order, the type, and where the values start."""
    is_first_version = source.read(6, 1) == b"\1"
    length_size = 2 if is_first_version else 4
    length = min(int.from_bytes(source.read(8, length_size), "little"), HEAD_BYTES)
    parse = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shape, is_fortran, dtype = parse(io.BytesIO(source.read(8, length_size + length)))
    except Exception:  # the header is Python's syntax, so NumPy passes on whatever Python's parser raises
        raise RecordingError(source.path, "its header is cut off or damaged, or it is no .npy file") from None
    return shape, is_fortran, dtype, 8 + length_size + length


def encoding_of(part: Any) -> Encoding:
    """For I or Q of this NumPy type. Integers of 64 bits come from no converter, and have no full scale."""
    scale = 1.0 if part.itemsize == 8 else None
    return Encoding(part.kind, part.itemsize, ">" if part.str[0] == ">" else "<", scale=scale)


def _read_planes(source: Source, encoding: Encoding, start: int, count: int) -> Recording:
    """All of I, and then all of Q."""
    plane = count * encoding.size
    present = min(count, ((source.size or 0) - start - plane) // encoding.size)
    if present <= 0:
        raise RecordingError(source.path, "it is cut off before Q begins")

    def chunks() -> Iterator[np.ndarray]:
        for first in range(0, present, CHUNK_SAMPLES):
            offset, size = start + first * encoding.size, min(CHUNK_SAMPLES, present - first) * encoding.size
            parts = [
                np.frombuffer(source.read(offset + skip, size), f"V{encoding.size}") for skip in (0, plane)
            ]
            yield encoding.decode(np.column_stack(parts).tobytes())

    cut_off = f"{source.path}: it is cut off: {present:,} of its {count:,} samples are there"
    return Recording(chunks, cut_off=cut_off if present < count else None)


def open_npy(source: Source) -> Recording:
    shape, is_fortran, dtype, start = _read_header(source)
    axes = [length for length in (shape[::-1] if is_fortran else shape) if length != 1]
    if dtype.kind == "c":
        part, axes = np.empty(0, dtype).real.dtype, [*axes, 2]
    elif len(dtype) == 2 and dtype[0] == dtype[1] and dtype.itemsize == 2 * dtype[0].itemsize:
        part, axes = dtype[0], [*axes, 2]
    else:
        part = dtype
    if part.kind not in "fiu":
        raise RecordingError(
            source.path, f"its values are of the type {dtype}: save an array of complex numbers"
        )
    if min(axes, default=1) <= 0:
        raise RecordingError(source.path, "it holds no samples")
    if part == dtype and len(axes) == 1:
        encoding = encoding_of(part)._replace(is_real=True)
        return read_spans(source, encoding, lambda _: [Span(start, axes[0] * part.itemsize)])
    if len(axes) > 2 or 2 not in axes:
        advice = "save one vector, as x.ravel() or x[0] gives" if part != dtype else "save it as I + 1j * Q"
        raise RecordingError(source.path, f"it is an array of {dtype} with the shape {shape}: {advice}")
    if axes[-1] != 2:
        return _read_planes(source.seekable(), encoding_of(part), start, axes[-1])
    return read_spans(source, encoding_of(part), lambda _: [Span(start, math.prod(axes) * part.itemsize)])
