# SPDX-License-Identifier: GPL-3.0-or-later
"""A script that turns the .mat file on standard input into a pickle of its numeric variables.

It runs as a process of its own, because a damaged file can crash SciPy's reader.
"""
from __future__ import annotations

import io
import pickle
import sys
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


if __name__ == "__main__":
    variables = loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)
    pickle.dump(dict(flatten(variables)), sys.stdout.buffer)
