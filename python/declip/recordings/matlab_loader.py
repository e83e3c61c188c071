# SPDX-License-Identifier: GPL-3.0-or-later
"""A script that turns the .mat file on standard input into a pickle of its numeric variables.

It runs as a process of its own, because a damaged file can crash SciPy's reader.
"""
from __future__ import annotations

import contextlib
import io
import pickle
import resource
import sys
from pathlib import Path
from typing import Any, Iterator

import numpy as np
from scipy.io import loadmat


def flatten(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """The fields of structs become name.field."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.")
        elif isinstance(value, (np.ndarray, int, float)) and np.asarray(value).dtype.kind in "cfiu":
            if name and not name.startswith("__"):
                yield prefix + name, np.asarray(value)


def limit_memory(more_bytes: int) -> None:
    """SciPy allocates whatever a file claims to hold."""
    with contextlib.suppress(OSError, ValueError):  # another system, or a lower limit already
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + more_bytes,) * 2)


if __name__ == "__main__":
    content = sys.stdin.buffer.read()
    limit_memory((128 << 20) + 64 * len(content))
    try:
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except MemoryError:
        sys.exit("it claims far more than its size: if it is sound, save it uncompressed, with -v6")
    pickle.dump(dict(flatten(variables)), sys.stdout.buffer)
