# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain at equal peak power: the ratio of true peak to noise that each link needs for 10% frame errors."""
from __future__ import annotations

import dataclasses
import itertools
from typing import NamedTuple, Sequence

import numpy as np

from .. import arrays
from ..sweep import Link
from ..sweep.metrics import FRAME_SYMBOLS, METRICS, Trial
from ..sweep.runner import Workers
from . import markdown_table

TARGET = 0.1
TUNING_SEED, REPORT_SEED = 11, 12
LINK = Link(occupied=208, reserved=0, oversampling=2)
FADING_TAPS = 16
LEVELS_DB = {
    "unclipped": (100.0,),
    "bussgang": tuple(range(-4, 11)),
    "ep": (-10, -6, -4, -3, -2, -1, -0.5, 0, 1, 2, 3, 4, 5, 6),
}
SNR_RANGE_DB = (-2.0, 62.0)


class Need(NamedTuple):
    clip_db: float
    snr_db: float
    peak_db: float  # the true peak, at CCDF 1e-3, over the noise


def needed_snr_db(link: Link, metric: str, method: str, frames: int, seed: int, steps: int) -> float:
    """By bisection, on the same frames and noise at each step. Infinite if no SNR is enough."""
    low, high = SNR_RANGE_DB
    for _ in range(steps):
        middle = (low + high) / 2
        trial = Trial(link.at("snr_db", middle), seed, range(frames * FRAME_SYMBOLS))
        errors, trials = METRICS[metric].tally(trial, method)[:2]
        low, high = (middle, high) if errors > TARGET * trials else (low, middle)
    return np.inf if high == SNR_RANGE_DB[1] else (low + high) / 2


def measure(link: Link, metric: str, method: str, frames: int, seed: int, steps: int = 10) -> Need:
    trial = Trial(link, seed, range(10 * frames))
    power_db = 10 * np.log10(np.mean(np.abs(trial.clipped) ** 2) / trial.plan.mean_power)
    snr_db = needed_snr_db(link, metric, method, frames, seed, steps)
    return Need(link.clip_db, snr_db, snr_db + power_db + arrays.papr_db(trial.clipped))


def at_best_level(link: Link, metric: str, method: str, frames: int) -> Need:
    """The level is chosen on one seed, and measured on another."""
    tried = [
        measure(link.at("clip_db", level), metric, method, frames // 8, TUNING_SEED, 9)
        for level in LEVELS_DB[method]
    ]
    best = min(tried, key=lambda need: need.peak_db)
    return measure(link.at("clip_db", best.clip_db), metric, method, frames, REPORT_SEED)


def gains_table(workers: Workers, constellations: Sequence[str], frames: int) -> str:
    from tqdm import tqdm

    cases = list(itertools.product(constellations, (0, FADING_TAPS), ("fer", "fer_uncoded")))
    jobs = [
        [
            workers.executor.submit(
                at_best_level,
                dataclasses.replace(LINK, constellation=name, taps=taps),
                metric,
                method,
                frames,
            )
            for method in LEVELS_DB
        ]
        for name, taps, metric in cases
    ]
    rows = []
    try:
        for (name, taps, metric), trio in zip(tqdm(cases, desc="gains", leave=False, disable=None), jobs):
            unclipped, plain, ep = (job.result() for job in trio)
            rows.append(
                [
                    name,
                    "fading" if taps else "flat",
                    "3/4" if metric == "fer" else "none",
                    f"{ep.clip_db:g}",
                    f"{ep.snr_db:.1f}",
                    f"{ep.peak_db:.1f}",
                    f"{unclipped.peak_db - ep.peak_db:.1f}",
                    f"{plain.peak_db - ep.peak_db:.1f} (at {plain.clip_db:g})",
                ]
            )
    finally:
        for job in itertools.chain(*jobs):
            job.cancel()
    return markdown_table(
        [
            "Points",
            "Channel",
            "Code",
            "Clip level",
            "SNR",
            "Peak / noise",
            "Gain over unclipped",
            "Gain over plain clipping",
        ],
        rows,
    )
