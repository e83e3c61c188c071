# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished batches, one JSON line each, so that a sweep can go on from wherever it was stopped."""
from __future__ import annotations

import dataclasses
import json
from pathlib import Path

import numpy as np

from ..support.outputs import check_writable, write_text
from .setup import Sweep

FORMAT = "gr-declip sweep journal 1"

Tallies = list[list[float]]


class OtherSweep(ValueError):
    """The journal is that of a sweep with other settings."""


class Journal:
    """Its file is left as it is until the first batch ends, so a sweep that cannot run loses nothing."""

    def __init__(self, path: Path, sweep: Sweep, restart: bool = False) -> None:
        check_writable(path)
        self.path = path
        self._sweep = sweep
        # No batch depends on another, so a sweep may come back for more points or errors.
        self._heading = {
            "format": FORMAT,
            "metric": sweep.metric,
            "axis": sweep.axis,
            "methods": sweep.methods,
            "seed": sweep.seed,
            # Settings that are off are left out, so a journal from before they existed still matches.
            "link": {
                key: value for key, value in dataclasses.asdict(sweep.link).items() if value is not None
            },
        }
        self._finished: dict[tuple[float, int, int], Tallies] = {}
        self._has_heading = not restart and path.exists() and path.stat().st_size > 0
        if self._has_heading:
            self._load()

    def _load(self) -> None:
        heading, *lines = self.path.read_bytes().split(b"\n")
        if heading != json.dumps(self._heading).encode():
            raise OtherSweep(f"{self.path} holds the work of another sweep")
        for line in lines:
            try:
                value, first, end, tallies = json.loads(line)
                if np.array(tallies, float).ndim == 2 and len(tallies) == len(self._sweep.methods):
                    self._finished[value, first, end] = tallies
            except (ValueError, TypeError):
                continue  # a kill can cut a line short

    def _key(self, point: int, number: int) -> tuple[float, int, int]:
        symbols = self._sweep.batch(number)
        return self._sweep.values[point], symbols.start, symbols.stop

    def find(self, point: int, number: int) -> Tallies | None:
        return self._finished.get(self._key(point, number))

    def record(self, point: int, number: int, tallies: Tallies) -> None:
        if not self._has_heading:
            write_text(self.path, json.dumps(self._heading))
            self._has_heading = True
        # The newline comes first, so a line that was cut short cannot spoil the next.
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps([*self._key(point, number), tallies]))
