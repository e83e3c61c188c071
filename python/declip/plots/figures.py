# SPDX-License-Identifier: GPL-3.0-or-later
"""Saved plots, all in one style. Matplotlib is loaded on first use, and needs no display."""
from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any, Iterator

from ..support.outputs import check_writable, whole_file
from .palette import colour

FORMATS = ("png", "svg", "pdf")
MARKERS = "osD^Px*h"


def series_style(index: int) -> dict[str, Any]:
    return {
        "color": colour(index),
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4,
        "linestyle": ("-", "--", "-.")[index % 3],
    }


def check_path(path: Path) -> None:
    if path.suffix.lstrip(".").lower() not in FORMATS:
        raise ValueError(f"cannot save a plot as {path}: its extension must be one of {', '.join(FORMATS)}")
    check_writable(path)


@contextlib.contextmanager
def figure(path: Path, title: str) -> Iterator[Any]:
    """Gives axes to draw on, and saves them when the block ends."""
    from matplotlib.figure import Figure

    check_path(path)
    page = Figure(figsize=(7, 4.2), dpi=100, layout="constrained")
    axes = page.add_subplot()
    yield axes
    printable = title.encode(errors="replace").decode()
    axes.set_title(printable.replace("$", r"\$"), fontsize=11)  # a file's name is not a formula
    axes.grid(alpha=0.25)
    axes.legend(fontsize=9)
    with whole_file(path) as draft:
        page.savefig(draft, format=path.suffix.lstrip(".").lower())
