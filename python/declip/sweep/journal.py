# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished batches, one JSON line each, so that a sweep can go on from wherever it was stopped."""
from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import Any

from .setup import Sweep

FORMAT = "gr-declip sweep journal 1"

Tallies = list[list[float]]


class Journal:
    def __init__(self, path: Path, sweep: Sweep) -> None:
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
        if path.exists() and path.stat().st_size:
            self._load()
        else:
            self._append(self._heading)

    def _load(self) -> None:
        heading, *lines = self.path.read_bytes().split(b"\n")
        if heading != json.dumps(self._heading).encode():
            raise ValueError(
                f"{self.path} holds the work of another sweep: name another output, or give --restart"
            )
        for line in lines:
            try:
                value, first, end, tallies = json.loads(line)
                self._finished[value, first, end] = tallies
            except (ValueError, TypeError):
                continue  # a kill can cut a line short

    def _append(self, entry: Any) -> None:
        # The newline comes first, so a line that was cut short cannot spoil the next.
        with self.path.open("a", encoding="utf-8") as file:
            file.write("\n" * bool(file.tell()) + json.dumps(entry))

    def _key(self, point: int, number: int) -> tuple[float, int, int]:
        symbols = self._sweep.batch(number)
        return self._sweep.values[point], symbols.start, symbols.stop

    def find(self, point: int, number: int) -> Tallies | None:
        return self._finished.get(self._key(point, number))

    def record(self, point: int, number: int, tallies: Tallies) -> None:
        self._append([*self._key(point, number), tallies])
