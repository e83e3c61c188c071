# SPDX-License-Identifier: GPL-3.0-or-later
"""The compressed audio that a phone records."""
from __future__ import annotations

import shutil
import subprocess
import tempfile
from pathlib import Path

from . import open_recording
from .recording import Recording

# Each with the one reader that ffmpeg may use, so that a playlist in disguise cannot name other files.
COMPRESSED = {
    **dict.fromkeys((".m4a", ".mp4", ".mov", ".3gp"), "mov"),
    **dict.fromkeys((".ogg", ".oga", ".opus"), "ogg"),
    **{f".{name}": name for name in ("aac", "amr", "caf", "flac", "mp3")},
    ".webm": "matroska",
}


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
        recording = open_recording(copy.name)
    recording.files = [path]
    return recording
