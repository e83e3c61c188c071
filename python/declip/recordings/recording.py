# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format's reader gives."""
from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Iterator

import numpy as np

CHUNK_SAMPLES = 1 << 17


class RecordingError(ValueError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")


@dataclass
class Recording:
    files: list[Path]
    chunks: Callable[[], Iterator[np.ndarray]]  # complex64, where full scale is 1
    cut_off: str | None = None  # a message, if it ends early. What is there can still be read
    doubt: str | None = None  # a message, if it does not look like its format
    settings: dict[str, Any] = field(default_factory=dict)  # the modem's, if our transmitter made it
