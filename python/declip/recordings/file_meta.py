# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's File Meta Sink: segments of samples, each behind a header, or with the headers in NAME.hdr.

A header is a serialised PMT dictionary. Its few fields are picked out here, because PMT's own parser
allocates whatever a damaged length asks for.
"""
from __future__ import annotations

import functools
import re
import struct
from pathlib import Path
from typing import Any, Iterator, NamedTuple

from .raw import Encoding, Span, read_spans
from .recording import Recording, RecordingError, stated_hertz
from .signatures import FILE_META
from .sources import HEAD_BYTES, Source, open_file

FIXED_BYTES = 149  # the fields that every header has. Those from stream tags follow
_PMT_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_PMT_BOOLEANS = {0: True, 1: False}
# By gr::blocks::gr_file_types.
_ENCODINGS = dict(
    enumerate([*(Encoding("i", size) for size in (1, 2, 4, 4, 8)), Encoding("f", 4), Encoding("f", 8)])
)


class Header(NamedTuple):
    size: int
    segment_size: int
    encoding: Encoding
    sample_rate: float | None


def _field(header: bytes, key: str) -> Any:
    symbol = struct.pack(">BH", 2, len(key)) + key.encode()
    value = header.partition(symbol)[2][:9]
    if value and value[0] in _PMT_NUMBERS:
        return struct.unpack_from(_PMT_NUMBERS[value[0]], value.ljust(9), 1)[0]
    return _PMT_BOOLEANS.get(value[0]) if value else None


def _header_at(source: Source, offset: int) -> Header | None:
    fixed = source.read(offset, FIXED_BYTES)
    if len(fixed) < FIXED_BYTES or not re.match(FILE_META, fixed, re.DOTALL):
        return None
    size, segment_size, kind = (_field(fixed, key) for key in ("strt", "bytes", "type"))
    are_whole = isinstance(size, int) and isinstance(segment_size, int)
    if not are_whole or size < FIXED_BYTES or segment_size < 0 or kind not in _ENCODINGS:
        raise RecordingError(source.path, f"its File Meta header at byte {offset:,} is damaged")
    is_real = not _field(fixed, "cplx") and _field(fixed, "size") != 2 * _ENCODINGS[kind].size
    encoding = _ENCODINGS[kind]._replace(is_real=is_real)
    return Header(size, segment_size, encoding, stated_hertz(_field(fixed, "rx_rate")))


def _spans(source: Source, first: Header, is_detached: bool, recording: Recording) -> Iterator[Span]:
    """`source` holds the headers. The sink fills in a segment's size when the segment ends, so a sink that
    was killed leaves 0 before its last samples."""
    header: Header | None = first
    offset = total = 0
    while header:
        if header.encoding != first.encoding:
            raise RecordingError(source.path, f"its type of sample changes at byte {offset:,}")
        if header.sample_rate != first.sample_rate:
            recording.note(f"{source.path}: its sample rate changes on the way: the first one is taken")
        offset += header.size
        last_size = header.segment_size
        total += last_size
        if not is_detached:
            yield Span(offset, last_size)
            offset += last_size
        header = _header_at(source, offset)
    if is_detached:
        yield from (Span(0, total), Span(total, None))
    elif not last_size:
        yield Span(offset, None)
    elif len(rest := source.read(offset, FIXED_BYTES)) == FIXED_BYTES:
        recording.note(
            f"{source.path}: it is damaged: what follows byte {offset:,} has no header, and is left out"
        )
    elif rest:
        recording.cut_off = f"{source.path}: it is cut off, within a header"


def detached_pair(path: Path) -> tuple[Path, Path] | None:
    """The headers and the samples, if `path` is either."""
    headers, data = (path, path.with_suffix("")) if path.suffix == ".hdr" else (Path(f"{path}.hdr"), path)
    if headers.is_file() and re.match(FILE_META, open_file(headers).read(0, FIXED_BYTES), re.DOTALL):
        if not data.is_file():
            raise RecordingError(path, f"it holds only headers, and their samples {data} are missing")
        return headers, data
    return None


def open_file_meta(headers: Source, data: Source | None = None) -> Recording:
    first = _header_at(headers, 0)
    if not first:
        raise RecordingError(headers.path, "it is cut off, or not from a File Meta Sink")
    frequency = stated_hertz(_field(headers.read(0, min(first.size, HEAD_BYTES)), "rx_freq"))
    recording = read_spans(
        data or headers, first.encoding, functools.partial(_spans, headers, first, bool(data))
    )
    recording.sample_rate, recording.frequency = first.sample_rate, frequency
    return recording
