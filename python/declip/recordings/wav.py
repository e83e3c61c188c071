# SPDX-License-Identifier: GPL-3.0-or-later
"""Two-channel WAV, with I on the left and Q on the right.

The standard library's reader refuses floats and RF64, which SDR programs write.
"""
from __future__ import annotations

import struct
from pathlib import Path

from .raw import Encoding, read_spans
from .recording import Recording, RecordingError

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
MAX_CHUNKS = 1000
UNKNOWN_SIZES = (0, 0xFFFFFFFF)  # left by RF64, and by recorders that stream
_ENCODINGS = {
    (PCM, 8): Encoding("u", 1, centre=128),
    (PCM, 16): Encoding("i", 2),
    (PCM, 24): Encoding("i", 3),
    (PCM, 32): Encoding("i", 4),
    (FLOAT, 32): Encoding("f", 4),
    (FLOAT, 64): Encoding("f", 8),
}


def _encoding(path: Path, description: bytes) -> Encoding:
    if len(description) < 16:
        raise RecordingError(path, "its WAV header is cut off")
    tag, channels, _, _, _, bits = struct.unpack_from("<HHIIHH", description)
    if tag == EXTENSIBLE and len(description) >= 26:
        tag = struct.unpack_from("<H", description, 24)[0]
    if channels != 2:
        raise RecordingError(path, f"it has {channels} channel(s): a recording needs two, I and Q")
    if (tag, bits) not in _ENCODINGS:
        raise RecordingError(path, f"its WAV encoding ({tag}, {bits} bits) is not plain integers or floats")
    return _ENCODINGS[tag, bits]


def open_wav(path: Path) -> Recording:
    encoding = long_size = None
    with path.open("rb") as file:
        head = file.read(12)
        if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
            raise RecordingError(path, "it is not a WAV file: give --format to say what it is")
        for _ in range(MAX_CHUNKS):
            if len(header := file.read(8)) < 8:
                break
            name, size = struct.unpack("<4sI", header)
            start, body = file.tell(), file.read(min(size, 40))
            if name == b"fmt ":
                encoding = _encoding(path, body)
            elif name == b"ds64" and len(body) >= 16:
                long_size = struct.unpack_from("<Q", body, 8)[0]
            elif name == b"data" and encoding:
                present = path.stat().st_size - start
                promised = (long_size or present) if size in UNKNOWN_SIZES else size
                recording = read_spans(path, encoding, [(start, min(promised, present))])
                if present < promised:
                    recording.cut_off = (
                        f"{path}: it is cut off: {present} of its {promised} bytes of samples are there"
                    )
                return recording
            file.seek(start + size + size % 2)
    raise RecordingError(path, "it is cut off or damaged: its WAV header leads to no samples")
