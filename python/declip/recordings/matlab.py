# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat up to version 7, through SciPy. It is the one format that is held in memory whole."""
from __future__ import annotations

import importlib.util
import pickle
import re
import subprocess
import sys
from pathlib import Path
from typing import Iterator

import numpy as np

from .npy import encoding_of
from .recording import CHUNK_SAMPLES, Recording, RecordingError, even_step, stated_hertz
from .sources import Source

_RATE_NAMES = r"fs|f_s|sr|samp(le|ling)?_?(rate|freq|frequency)|ch1_clock_hz"
_FREQUENCY_NAMES = r"fc|f_c|cent(er|re)_?freq(uency)?|inputcenter|ch1_cfrequency_hz"
_PART_NAMES = dict(I="Q", i="q", re="im", Re="Im", RE="IM", real="imag", Real="Imag", REAL="IMAG")

Parts = tuple[np.ndarray, ...]  # I and Q, or one real signal


def _load(source: Source) -> dict[str, np.ndarray]:
    if not importlib.util.find_spec("scipy"):
        raise RecordingError(source.path, "MATLAB files need SciPy: sudo apt-get install python3-scipy")
    loader = [sys.executable, str(Path(__file__).with_name("matlab_loader.py"))]
    done = subprocess.run(loader, input=b"".join(source.pieces(0)), capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "SciPy crashed"
        raise RecordingError(source.path, f"it is cut off, damaged or not a MATLAB file ({cause})")
    return pickle.loads(done.stdout)


def _partner_names(name: str) -> set[str]:
    """What Q may be called, if this is I: as in Ichannel, rx_i or real_part."""
    return {
        name[: match.start()] + other + name[match.end() :]
        for own, other in _PART_NAMES.items()
        for match in re.finditer(own, name)
    }


def _signals(variables: dict[str, np.ndarray]) -> dict[str, Parts]:
    """All that could be the recording, apart from lone real vectors."""
    found: dict[str, Parts] = {}
    for name, value in variables.items():
        if value.dtype.kind == "c" and value.ndim == 1 and value.size:
            found[name] = value.real, value.imag
        elif value.dtype.kind != "c" and value.ndim == 2 and 2 in value.shape and value.size > 4:
            rows = value.T if value.shape[1] == 2 else value
            found[name] = (rows[1],) if even_step(rows[0]) else (rows[0], rows[1])
        elif value.dtype.kind != "c" and value.ndim == 1 and value.size:
            for other in map(variables.get, sorted(_partner_names(name))):
                if other is not None and other.shape == value.shape and other.dtype.kind != "c":
                    found[name] = value, other
    return found


def _real_signals(variables: dict[str, np.ndarray]) -> dict[str, Parts]:
    return {
        name: (value,)
        for name, value in variables.items()
        if value.dtype.kind != "c" and value.ndim == 1 and value.size >= 16 and not even_step(value)
    }


def _scalar(variables: dict[str, np.ndarray], names: str) -> float | None:
    values = {
        value.item()
        for name, value in variables.items()
        if value.size == 1 and re.fullmatch(names, name.rpartition(".")[2], re.IGNORECASE)
    }
    return stated_hertz(values.pop()) if len(values) == 1 else None


def open_matlab(source: Source, chosen: str = "") -> Recording:
    variables = _load(source)
    signals = _signals(variables)
    if not signals or chosen:
        signals = {**_real_signals(variables), **signals}
    if not signals:
        held = ", ".join(
            f"{name} ({'×'.join(map(str, value.shape)) or 1})" for name, value in variables.items()
        )
        raise RecordingError(
            source.path,
            f"it holds no vector of samples, only {held[:200] or 'other things'}: save one, such as x(:)",
        )
    if chosen not in signals and (chosen or len(signals) > 1):
        raise RecordingError(
            source.path, f"its signals are {', '.join(signals)[:200]}: choose one with --format mat:NAME"
        )
    parts = signals[chosen or next(iter(signals))]
    is_real = len(parts) == 1

    def chunks() -> Iterator[np.ndarray]:
        for start in range(0, len(parts[0]), CHUNK_SAMPLES):
            pairs = np.column_stack([part[start : start + CHUNK_SAMPLES] for part in parts])
            # MATLAB stores whole doubles as small integers, so here no integer type means a full scale.
            yield encoding_of(pairs.dtype)._replace(scale=1.0, centre=0, is_real=is_real).decode(
                pairs.tobytes()
            )

    period = _scalar(variables, "xdelta")  # Keysight's name
    return Recording(
        chunks,
        sample_rate=_scalar(variables, _RATE_NAMES) or stated_hertz(period and 1 / period),
        frequency=_scalar(variables, _FREQUENCY_NAMES),
        is_real=is_real,
    )
