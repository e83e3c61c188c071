# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes what a window shows to a file."""
from __future__ import annotations

import csv
import math
from pathlib import Path
from typing import Any, Iterable, Sequence

from ..support.outputs import whole_file


def _cell(value: Any) -> str:
    if isinstance(value, str):  # a spreadsheet would run one that starts like a formula
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, int):
        return str(value)
    return f"{value:.6g}" if math.isfinite(value) else ""


def save_table(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with whole_file(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([_cell(value) for value in row] for row in rows)


def save_picture(path: Path, picture: Any) -> None:
    with whole_file(path) as draft:
        if not picture.save(str(draft), "PNG"):
            raise ValueError(f"cannot write {path}")
