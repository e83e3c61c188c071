# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, as CSV and as a plot."""
from __future__ import annotations

import csv
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..plots import figures
from ..support.outputs import whole_file
from .metrics import METRICS
from .setup import AXES


class Row(NamedTuple):
    """These names are the CSV's columns."""

    metric: str
    axis: str
    x: float
    method: str
    value: float
    low: float  # the 95% interval
    high: float
    errors: int | None
    trials: int
    symbols: int  # OFDM symbols


def write_csv(path: Path, rows: list[Row]) -> None:
    with whole_file(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Row._fields)
        writer.writerows([f"{cell:.6g}" if isinstance(cell, float) else cell for cell in row] for row in rows)


def read_csv(path: Path) -> list[Row]:
    kinds: list[Any] = [str, str, float, str, float, float, float, lambda x: int(x) if x else None, int, int]
    with path.open(newline="", encoding="utf-8-sig") as file:
        try:
            records = csv.DictReader(file)
            return [Row(*(kind(each[name]) for kind, name in zip(kinds, Row._fields))) for each in records]
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is not a sweep's results: {error}") from None


def draw(axes: Any, rows: list[Row]) -> None:
    """Each method's curve, in a band for its interval. A hollow triangle bounds a point with no errors."""
    metric = METRICS[rows[0].metric]
    for index, method in enumerate(dict.fromkeys(row.method for row in rows)):
        x, value, low, high = np.array(
            sorted((r.x, r.value, r.low, r.high) for r in rows if r.method == method)
        ).T
        style = figures.series_style(index)
        drawn = value > 0 if metric.is_logarithmic else np.isfinite(value)
        axes.plot(x, np.where(drawn, value, np.nan), label=method, **style)
        axes.fill_between(
            x, low, high, where=drawn & (low > 0), color=style["color"], alpha=0.15, linewidth=0
        )
        if metric.counts_errors:
            axes.plot(x[~drawn], high[~drawn], "v", color=style["color"], markerfacecolor="none")
    axes.set(
        xlabel=AXES[rows[0].axis], ylabel=metric.label, yscale="log" if metric.is_logarithmic else "linear"
    )


def save(path: Path, rows: list[Row], title: str) -> None:
    """The CSV, and beside it the plot."""
    write_csv(path, rows)
    with figures.figure(path.with_suffix(".png"), title) as axes:
        draw(axes, rows)
