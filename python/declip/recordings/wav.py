# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV, with I on the left and Q on the right, or with one real signal.

The standard library's reader refuses floats and RF64, which SDR programs write, and trusts sizes that they
get wrong.
"""
from __future__ import annotations

import re
import struct
from typing import Iterator

from .appearance import looks_like
from .raw import Encoding, Span, read_spans
from .recording import MAX_METADATA_BYTES, Recording, RecordingError, stated_hertz
from .sources import HEAD_BYTES, Source

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
MAX_LEADING_CHUNKS = 1000
MAX_PADDING = 4096
SIZE_LIMIT = 1 << 32
UNKNOWN_SIZE = SIZE_LIMIT - 1  # left by RF64, and by recorders that stream
LEAST_PLACEHOLDER = 0x7FFF0000  # what other recorders write to a pipe
_COMMON_CHUNKS = (b"data", b"fmt ", b"kiwi", b"auxi", b"LIST", b"id3 ", b"RIFF")
_ENCODINGS = {
    (PCM, 8): Encoding("u", 1, centre=128),
    (PCM, 16): Encoding("i", 2),
    (PCM, 24): Encoding("i", 3),
    (PCM, 32): Encoding("i", 4),
    (FLOAT, 32): Encoding("f", 4),
    (FLOAT, 64): Encoding("f", 8),
}


def _read_format(source: Source, start: int, size: int) -> tuple[Encoding, int]:
    """The encoding and the sample rate."""
    path, description = source.path, source.read(start, min(size, 26))
    if len(description) < 16:
        raise RecordingError(path, "its WAV header is cut off")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", description)
    if tag == EXTENSIBLE and len(description) == 26:
        tag = struct.unpack_from("<H", description, 24)[0]
    if channels not in (1, 2):
        raise RecordingError(path, f"it has {channels} channels: it must have one, or two for I and Q")
    if (tag, bits) not in _ENCODINGS:
        raise RecordingError(path, f"its WAV encoding ({tag}, {bits} bits) is not plain integers or floats")
    return _ENCODINGS[tag, bits]._replace(is_real=channels == 1), rate


def _read_header(source: Source) -> tuple[tuple[Encoding, int], Span]:
    """The format, and the first run of samples as the header states it."""
    format = long_size = None
    offset = 12
    for _ in range(MAX_LEADING_CHUNKS):
        if len(header := source.read(offset, 8)) < 8:
            break
        name, size = struct.unpack("<4sI", header)
        offset += 8
        if name == b"fmt ":
            format = _read_format(source, offset, size)
        elif name == b"ds64" and len(sizes := source.read(offset, 16)) == 16:
            long_size = struct.unpack("<QQ", sizes)[1]
        elif name == b"data" and format:
            if size in (0, UNKNOWN_SIZE) and long_size:
                return format, Span(offset, long_size)
            is_unknown = size == UNKNOWN_SIZE or source.is_stream and size >= LEAST_PLACEHOLDER
            return format, Span(offset, None if is_unknown else size)
        offset += size + size % 2
    raise RecordingError(source.path, "it is cut off or damaged: its WAV header leads to no samples")


def _chunk_at(source: Source, offset: int) -> tuple[bytes, int] | None:
    """The name and the size, unless the bytes there are more likely samples."""
    if len(header := source.read(offset, 8)) < 8:
        return None
    name, size = struct.unpack("<4sI", header)
    fits = size <= (MAX_METADATA_BYTES if source.size is None else source.size - offset - 8)
    return (name, size) if name in _COMMON_CHUNKS or fits and re.fullmatch(rb"\w[\w ]{3}", name) else None


def _is_trailer(source: Source, offset: int) -> bool:
    """Nothing, padding, or a tag that an audio program has appended."""
    rest = source.read(offset, MAX_PADDING + 1)
    is_tag = rest.startswith((b"ID3\2", b"ID3\3", b"ID3\4")) or rest.startswith(b"TAG") and len(rest) == 128
    return len(rest) < 8 or is_tag or len(rest) <= MAX_PADDING and not any(rest)


def _spans(source: Source, format: tuple[Encoding, int], span: Span, recording: Recording) -> Iterator[Span]:
    """Every data chunk, from the first on: a KiwiSDR writes one for each 512 samples."""
    path, (start, length) = source.path, span
    while length is not None:
        beyond = (source.size or 0) - start - length
        if beyond >= SIZE_LIMIT and not _chunk_at(source, start + length):
            length += beyond // SIZE_LIMIT * SIZE_LIMIT
            recording.note(f"{path}: it is over 4 GiB, which its WAV header cannot state: all of it is read")
        yield Span(start, length)
        end = offset = start + length + length % 2
        while (chunk := _chunk_at(source, offset)) and chunk[0] != b"data":
            if chunk[0] == b"fmt " and _read_format(source, offset + 8, chunk[1]) != format:
                raise RecordingError(path, "it joins WAV files of different formats: name one of them")
            offset += 12 if chunk[0] == b"RIFF" else 8 + chunk[1] + chunk[1] % 2
        if chunk:
            start, length = offset + 8, chunk[1]
        elif _is_trailer(source, offset):
            return
        elif offset > end:
            recording.note(
                f"{path}: it is damaged: what follows byte {offset:,} is no WAV chunk, and is left out"
            )
            return
        else:
            if length:  # 0 is how a header is left by a recorder that was stopped
                recording.note(f"{path}: its WAV header states too few samples: all of it is read")
            start, length = end, None
    yield Span(start, None)


def open_wav(source: Source, given: str | None = None) -> Recording:
    """`given` may be ci8 or cu8, to say how 8-bit samples are stored."""
    if source.read(8, 4) != b"WAVE":
        raise RecordingError(source.path, "it is not a WAV file: give --format to say what it is")
    format, first = _read_header(source)
    encoding, rate = format
    if encoding.size == 1 and given == "ci8":
        encoding = encoding._replace(kind="i")
    elif encoding.size == 1 and given != "cu8":
        head = source.read(first.start, min(first.length or HEAD_BYTES, HEAD_BYTES))
        if looks_like(head, encoding) in ("ci8", "ri8"):
            raise RecordingError(
                source.path,
                "its 8-bit samples look signed, and a WAV file's must be unsigned: "
                "give --format ci8 if they are signed, or --format cu8 if not",
            )
    recording = read_spans(source, encoding, lambda recording: _spans(source, format, first, recording))
    recording.sample_rate, recording.is_audio = stated_hertz(rate), True
    return recording
