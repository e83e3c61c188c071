# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a changed copy of a recording, with its rate and its frequency: raw, as SigMF or as WAV."""
from __future__ import annotations

import json
import struct
from pathlib import Path
from typing import Mapping

import numpy as np

from .._native import version
from . import format_of, raw, sigmf, wav
from .recording import Recording, RecordingError


def _core(fields: Mapping[str, object]) -> dict[str, object]:
    return {f"core:{key}": value for key, value in fields.items() if value is not None}


class Copy:
    """The form of the copy. `path` is only a name here: the caller opens the files."""

    def __init__(self, path: Path, format: str | None, original: Recording) -> None:
        self._path, self._original, self._format = path, original, format_of(path, format)
        prefix = "r" if original.is_real else "c"
        self._datatype = {"sigmf": f"{prefix}f32_le", "wav": f"{prefix}i16"}.get(self._format, self._format)
        if not (encoding := raw.encoding_named(self._datatype)):
            raise RecordingError(path, f"{self._format} cannot be written: choose sigmf, wav or a raw type")
        if encoding.is_real and not original.is_real:
            raise RecordingError(path, f"{self._format} is real, and would lose Q: choose a complex type")
        if self._format == "wav" and not 1 <= (original.sample_rate or 0) < 1 << 30:
            raise RecordingError(path, "a WAV file needs a sample rate, under 1 GS/s: give --sample-rate")
        self._encoding, self.samples, self.clipped_values = encoding, 0, 0
        self.files = list(sigmf.pair_of(path)[::-1]) if self._format == "sigmf" else [path]

    def header(self, is_final: bool = False) -> bytes:
        """Until the end, a WAV file's sizes are unknown, as they stay in a pipe."""
        if self._format != "wav":
            return b""
        size, rate = self._encoding.sample_size, round(self._original.sample_rate or 0)
        length = min(self.samples * size, wav.UNKNOWN_SIZE) if is_final else wav.UNKNOWN_SIZE
        description = struct.pack("<4sIHHIIHH", b"fmt ", 16, wav.PCM, size // 2, rate, size * rate, size, 16)
        opening = struct.pack("<4sI4s", b"RIFF", min(length + 36, wav.UNKNOWN_SIZE), b"WAVE")
        return opening + description + struct.pack("<4sI", b"data", length)

    def encode(self, chunk: np.ndarray) -> bytes:
        """Integers stop at full scale, where they would wrap."""
        values = np.ascontiguousarray(chunk, np.complex64).view(np.float32)
        if self._encoding.kind != "f":
            self.clipped_values += np.count_nonzero(abs(values) > 1)
            values = values.clip(-1, 1)
        self.samples += len(chunk)
        return self._encoding.encode(values.view(np.complex64))

    def metadata(self) -> str:
        """For SigMF. Our own frames keep their settings."""
        original = self._original
        if original.settings and original.sample_rate and not original.is_real:
            return sigmf.describe(self.samples, original.sample_rate, original.frequency, original.settings)
        fields = {
            "datatype": self._datatype,
            "version": "1.0.0",
            "recorder": f"gr-declip {version}",
            "sample_rate": original.sample_rate,
        }
        capture = {"sample_start": 0, "frequency": original.frequency}
        document = {"global": _core(fields), "captures": [_core(capture)], "annotations": []}
        return json.dumps(document, indent=2) + "\n"
