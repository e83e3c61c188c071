# SPDX-License-Identifier: GPL-3.0-or-later
"""Mono WAV to play, and the compressed files that a phone records."""
from __future__ import annotations

import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

from .. import recordings
from ..recordings.recording import Recording
from ..recordings.wav import PCM, UNKNOWN_SIZE

# Each with the one reader that ffmpeg may use, so that a playlist in disguise cannot name other files.
COMPRESSED = {
    **dict.fromkeys((".m4a", ".mp4", ".mov", ".3gp"), "mov"),
    **dict.fromkeys((".ogg", ".oga", ".opus"), "ogg"),
    **{f".{name}": name for name in ("aac", "amr", "caf", "flac", "mp3")},
    ".webm": "matroska",
}
HEADER_BYTES = 44


def wav_header(rate: float, data_bytes: int = UNKNOWN_SIZE) -> bytes:
    """For mono in 16 bits. The standard library's writer needs to know the length, which a pipe does not."""
    if rate != int(rate) or rate >= 1 << 31:
        raise ValueError(f"the rate is {rate:g}: a WAV file takes a whole number, such as 48000")
    sizes = [min(size, UNKNOWN_SIZE) for size in (data_bytes + HEADER_BYTES - 8, data_bytes)]
    description = struct.pack("<4sIHHIIHH", b"fmt ", 16, PCM, 1, int(rate), 2 * int(rate), 2, 16)
    return (
        struct.pack("<4sI4s", b"RIFF", sizes[0], b"WAVE")
        + description
        + struct.pack("<4sI", b"data", sizes[1])
    )


def is_compressed(path: Path) -> bool:
    return path.suffix.lower() in COMPRESSED and path.is_file()


def open_compressed(path: Path) -> Recording:
    """By way of ffmpeg, and a WAV file that lasts as long as the recording is open."""
    if not shutil.which("ffmpeg"):
        raise ValueError(f"{path}: it is compressed audio: install ffmpeg, or save it as a WAV file")
    with tempfile.NamedTemporaryFile(suffix=".wav") as copy:
        source = ["-f", COMPRESSED[path.suffix.lower()], "-i", f"file:{path}"]
        target = ["-vn", "-ac", "2", "-rf64", "auto", "-y", f"file:{copy.name}"]
        done = subprocess.run(["ffmpeg", "-nostdin", "-v", "error", *source, *target], capture_output=True)
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(f"{path}: ffmpeg cannot read it ({reason})")
        recording = recordings.open_recording(copy.name)
    recording.files = [path]
    return recording
