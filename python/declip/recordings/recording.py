# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader gives."""
from __future__ import annotations

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Iterator

import numpy as np

CHUNK_SAMPLES = 1 << 17
MAX_METADATA_BYTES = 64 << 20


class RecordingError(ValueError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")


@dataclass
class Recording:
    chunks: Callable[[], Iterator[np.ndarray]] = lambda: iter(())  # complex64, where full scale is 1
    files: list[Path] = field(default_factory=list)
    cut_off: str | None = None  # a message, if it ends early. What is there can still be read
    doubt: str | None = None  # a message, if it does not look like its format or fails its checksum
    settings: dict[str, Any] = field(default_factory=dict)  # the modem's, if our transmitter made it
    sample_rate: float | None = None  # in Hz, if it states one
    frequency: float | None = None  # of its centre, likewise
    notes: list[str] = field(default_factory=list)  # what the reader had to put right
    is_stream: bool = False  # it can be read once, and gives empty chunks while it waits for more
    is_real: bool = False  # it has one channel, and the chunks' imaginary parts are 0
    is_audio: bool = False  # two channels of audio may be I and Q, or one real signal

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warnings(self) -> list[str]:
        """All that the user should be told. Streams, archives and text may add to it as they are read."""
        return [message for message in (self.cut_off, self.doubt, *self.notes) if message]


def even_step(values: np.ndarray, tolerance: float = 0) -> float | None:
    """The step, if the values rise evenly, as a column of times does. Each may be off by half a step, or by
    `tolerance` of their whole range."""
    if len(values) < 16 or not np.isfinite(values).all() or not values[0] < values[-1]:
        return None
    with np.errstate(all="ignore"):
        span = float(values[-1]) - float(values[0])
        errors = abs(values - np.linspace(float(values[0]), float(values[-1]), len(values)))
    step = span / (len(values) - 1)
    return step if errors.max() <= max(step / 2, tolerance * span) else None


def stated_hertz(value: Any) -> float | None:
    """A rate or a frequency from a header, unless it is missing, 0 or nonsense."""
    is_number = isinstance(value, (int, float)) and not isinstance(value, bool)
    return float(value) if is_number and 0 < value <= sys.float_info.max else None
