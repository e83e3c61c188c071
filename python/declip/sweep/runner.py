# SPDX-License-Identifier: GPL-3.0-or-later
"""Shares a sweep's batches among workers. Each point adds them in order, so the sharing cannot matter."""
from __future__ import annotations

from concurrent import futures
from pathlib import Path

import numpy as np

from .journal import Journal, Tallies
from .metrics import METRICS, check, run_batch
from .results import Row
from .setup import Sweep
from .workers import Workers


class Point:
    def __init__(self, sweep: Sweep, index: int) -> None:
        self._sweep, self.index = sweep, index
        self._total: np.ndarray | None = None
        self._early: dict[int, Tallies] = {}
        self.added = self.started = 0  # batches

    @property
    def symbols(self) -> int:
        return self._sweep.batch(self.added - 1).stop if self.added else 0

    @property
    def progress(self) -> float:
        """It reaches 1 when the point is done."""
        share = self.symbols / self._sweep.symbols
        if self._total is not None and METRICS[self._sweep.metric].counts_errors:
            share = max(share, self._total[:, 0].min() / self._sweep.errors)
        return min(share, 1)

    @property
    def has_work(self) -> bool:
        return self.progress < 1 and len(self._sweep.batch(self.started)) > 0

    def take(self, number: int, tallies: Tallies) -> None:
        self._early[number] = tallies
        while self.progress < 1 and self.added in self._early:
            more = np.array(self._early.pop(self.added), float)
            self._total = more if self._total is None else self._total + more
            self.added += 1

    def rows(self) -> list[Row]:
        sweep, link = self._sweep, self._sweep.link_at(self.index)
        assert self._total is not None
        return [
            Row(
                sweep.metric,
                sweep.axis,
                sweep.values[self.index],
                method,
                *METRICS[sweep.metric].summarise(tally, link, method),
                self.symbols,
            )
            for method, tally in zip(sweep.methods, self._total)
        ]


def run_sweep(
    sweep: Sweep, workers: Workers, journal_path: Path | None = None, title: str = "", restart: bool = False
) -> list[Row]:
    """Runs the batches that the journal does not hold yet, or with `restart` all of them."""
    from tqdm import tqdm

    check(sweep)
    journal = Journal(journal_path, sweep, restart) if journal_path else None
    points = [Point(sweep, index) for index in range(len(sweep.values))]
    running: dict[futures.Future[Tallies], tuple[Point, int]] = {}

    def start_batches() -> None:
        while len(running) < 2 * workers.size and (hungry := [point for point in points if point.has_work]):
            point = min(hungry, key=lambda point: point.started - point.added)
            number, point.started = point.started, point.started + 1
            if journal and (known := journal.find(point.index, number)):
                point.take(number, known)
            else:
                running[workers.executor.submit(run_batch, sweep, point.index, number)] = (point, number)

    with tqdm(
        total=100,
        desc=title or sweep.metric,
        leave=False,
        disable=None,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    ) as bar:
        try:
            start_batches()
            # Spare batches are awaited too: Dask logs a traceback if one is cancelled as it ends.
            while running:
                for job in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    point, number = running.pop(job)
                    if journal:
                        journal.record(point.index, number, job.result())
                    point.take(number, job.result())
                start_batches()
                bar.update(100 * sum(point.progress for point in points) // len(points) - bar.n)
        finally:
            for job in running:
                job.cancel()
    return [row for point in points for row in point.rows()]
