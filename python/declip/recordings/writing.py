# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording: raw, as SigMF or as WAV."""
from __future__ import annotations

import contextlib
import fcntl
import os
import struct
from pathlib import Path
from typing import Any, Iterator

import numpy as np

from ..support.outputs import PIPE, standard_output, whole_file, write_all
from . import format_of, raw, sigmf, wav
from .recording import Recording, RecordingError
from .sources import widen_pipe


class Writer:
    """Writes to a file, or to standard output for "-". `like` gives the rate, the frequency and the modem's
    settings, and says whether the samples are real."""

    def __init__(self, place: str, format: str | None, like: Recording) -> None:
        path, prefix = Path(place), "r" if like.is_real else "c"
        self._like, self._format = like, format_of(path, format)
        self._datatype = {"sigmf": f"{prefix}f32_le", "wav": f"{prefix}i16"}.get(self._format, self._format)
        if not (encoding := raw.encoding_named(self._datatype)):
            raise RecordingError(path, f"{self._format} cannot be written: choose sigmf, wav or a raw type")
        if encoding.is_real and not like.is_real:
            raise RecordingError(path, f"{self._format} is real, and would lose Q: choose a complex type")
        if self._format == "wav" and not 1 <= (like.sample_rate or 0) < 1 << 30:
            raise RecordingError(path, "a WAV file needs a sample rate, under 1 GS/s: give --sample-rate")
        if place == PIPE and self._format == "sigmf":
            raise ValueError("a pipe cannot carry SigMF: give --out-format, such as cf32")
        if place == PIPE and os.isatty(1):
            raise ValueError("standard output is a terminal: send the samples to a pipe or a file")
        self._encoding, self.samples, self.clipped_values = encoding, 0, 0
        self.files = list(sigmf.pair_of(path)[::-1]) if self._format == "sigmf" else [path] * (place != PIPE)

    def write(self, chunk: np.ndarray) -> None:
        """While it is opened. Integers stop at full scale, where they would wrap."""
        values = np.ascontiguousarray(chunk, np.complex64).view(np.float32)
        if self._encoding.kind != "f" and max(values.max(initial=0), -values.min(initial=0)) > 1:
            self.clipped_values += np.count_nonzero(abs(values) > 1)
            values = values.clip(-1, 1)
        self.samples += len(chunk)
        write_all(self._file, self._encoding.encode(values))

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """The files are kept only if the block ends well."""
        with contextlib.ExitStack() as stack:
            drafts = [stack.enter_context(whole_file(path)) for path in reversed(self.files)]
            output: Any = drafts[-1].open("wb", 0) if drafts else standard_output()
            self._file = stack.enter_context(output)
            widen_pipe(self._file.fileno())
            is_appending = fcntl.fcntl(self._file, fcntl.F_GETFL) & os.O_APPEND
            can_mend_header = self._file.seekable() and not self._file.tell() and not is_appending
            if self._format == "wav":
                write_all(self._file, self._wav_header(wav.UNKNOWN_SIZE))
            yield
            if self._format == "wav" and can_mend_header:
                os.pwrite(self._file.fileno(), self._wav_header(self.samples * self._encoding.sample_size), 0)
            if self._format == "sigmf":
                like = self._like
                settings = like.settings if like.sample_rate and not like.is_real else {}
                drafts[0].write_text(
                    sigmf.describe(self.samples, like.sample_rate, like.frequency, settings, self._datatype)
                )

    def _wav_header(self, data_bytes: int) -> bytes:
        """The standard library's writer needs to know the length, which a pipe does not."""
        size, rate = self._encoding.sample_size, round(self._like.sample_rate or 0)
        opening = struct.pack("<4sI4s", b"RIFF", min(data_bytes + 36, wav.UNKNOWN_SIZE), b"WAVE")
        description = struct.pack("<4sIHHIIHH", b"fmt ", 16, wav.PCM, size // 2, rate, size * rate, size, 16)
        return opening + description + struct.pack("<4sI", b"data", min(data_bytes, wav.UNKNOWN_SIZE))
