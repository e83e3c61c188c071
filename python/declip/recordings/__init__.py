# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads recordings of complex samples in constant memory, and writes them."""
from __future__ import annotations

from os import PathLike
from pathlib import Path

import numpy as np

from .._native import fit_amplifier
from . import raw, sigmf, text, wav
from .recording import Recording, RecordingError

FORMATS = ("sigmf", "cf32", "ci16", "ci8", "cu8", "wav", "text")
_ALIASES = {
    "sigmf-meta": "sigmf",
    "sigmf-data": "sigmf",
    "fc32": "cf32",
    "cfile": "cf32",
    "c64": "cf32",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
    "csv": "text",
    "tsv": "text",
    "txt": "text",
}


def format_of(path: Path, given: str | None = None) -> str:
    name = (given or path.suffix.lstrip(".")).lower()
    name = _ALIASES.get(name, name)
    if name not in FORMATS:
        cause = f"the format {given!r} is unknown" if given else "its extension does not tell the format"
        raise RecordingError(path, f"{cause}: give --format, one of {', '.join(FORMATS)}")
    return name


def open_recording(path: str | PathLike[str], format: str | None = None) -> Recording:
    """The format comes from the extension unless it is given. Raises RecordingError, which names the file."""
    path = Path(path)
    if not path.is_file() and sigmf.pair_of(path)[0].is_file():
        return sigmf.open_sigmf(path)
    if not path.is_file():
        raise RecordingError(path, "it is not a regular file" if path.exists() else "there is no such file")
    if not path.stat().st_size:
        raise RecordingError(path, "it is empty")
    name = format_of(path, format)
    if name in raw.DATATYPES:
        return raw.open_raw(path, name, insisted=format is not None)
    return {"sigmf": sigmf.open_sigmf, "wav": wav.open_wav, "text": text.open_text}[name](path)


def measured_curve(
    input_path: str | PathLike[str], output_path: str | PathLike[str], points: int = 33
) -> list[complex]:
    """An Amplifier block's curve, from aligned recordings of a real one's input and output."""
    before, after = (
        np.concatenate(list(open_recording(path).chunks())) for path in (input_path, output_path)
    )
    return fit_amplifier(before, after, points)
