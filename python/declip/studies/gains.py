# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain at equal peak power: the true peak over the noise that each link needs for 10% frame errors."""
from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import NamedTuple, Sequence

import numpy as np

from ..plots import figures
from ..plots.palette import BLACK
from ..sweep.workers import Workers
from . import markdown_table
from .capacity import peak_limited_capacity
from .rivals import CONTENDERS, Case, Contender, Levels, bits_a_sample, tuning_frames
from .spread_ofdm import FFT_LEN, TONES
from .threshold import LOST_SHARE, STEP_DB, Arrives, find_threshold_by_frame, lowest_db  # noqa: F401

# Changes to the two levels, which a search tries in both directions.
MOVES = (Levels(0, 0.3), Levels(1, 0.5), Levels(0.5, 0))


class Need(NamedTuple):
    peak_over_noise_db: float  # infinite if none is enough
    lost: int  # frames, there
    levels: Levels


Needs = dict[tuple[Case, str], Need]


def _own_needs(arrives: Arrives, frames: list[int], guesses: np.ndarray, may_give_up: bool) -> np.ndarray:
    """What each frame needs. It may give up, with infinities, once they are clearly over the guesses."""
    needs, shift = np.full(len(guesses), math.inf), 0.0
    for index, frame in enumerate(frames):
        needs[index] = lowest_db(lambda level: arrives(frame, level), guesses[index] + shift)
        excess = needs[: index + 1] - guesses[: index + 1]
        shift = excess.mean()
        if may_give_up and excess.sum() > 3.5 * STEP_DB:
            return np.full(len(guesses), math.inf)
    return needs


def choose_levels(contender: Contender, case: Case) -> tuple[Levels, float]:
    """By a pattern search, on the same few frames throughout. Also returns what those need on average."""
    best, frames = contender.levels(case), tuning_frames(case)
    rough_db = 5.5 * bits_a_sample(case) + 3
    needs = _own_needs(contender.connect(case, best), frames, np.full(len(frames), rough_db), False)
    tried, has_moved = {best}, contender.is_tuned_here and np.isfinite(needs).all()
    while has_moved:
        has_moved = False
        for move, sign in itertools.product(MOVES, (1, -1)):
            while (levels := Levels(*np.round(np.add(best, sign * np.array(move)), 2).tolist())) not in tried:
                tried.add(levels)
                try:
                    found = _own_needs(contender.connect(case, levels), frames, needs, True)
                except ValueError:  # the sender cannot hold so low a peak
                    break
                if found.mean() < needs.mean() - STEP_DB / 10:
                    best, needs, has_moved = levels, found, True
    return best, float(needs.mean())


def measure(name: str, case: Case, frames: int) -> Need:
    """The levels are chosen on some frames, and the need is measured on others."""
    contender = CONTENDERS[name]
    levels, mean_db = choose_levels(contender, case)
    return Need(*find_threshold_by_frame(contender.connect(case, levels), frames, mean_db), levels)


def measure_all(workers: Workers, cases: Sequence[Case], frames: int) -> Needs:
    keys = list(itertools.product(cases, CONTENDERS))
    return dict(zip(keys, workers.run_all(measure, [(name, case, frames) for case, name in keys], "gains")))


def _cases_in(needs: Needs, has_echoes: bool) -> list[Case]:
    return [case for case, name in needs if name == "ours" and case.has_echoes == has_echoes]


def table(needs: Needs, has_echoes: bool) -> str:
    """What our modem needs, and how much more each rival does."""
    rivals = [name for name in CONTENDERS if name != "ours"]
    rows = []
    for case in _cases_in(needs, has_echoes):
        ours = needs[case, "ours"].peak_over_noise_db
        gains = [needs[case, name].peak_over_noise_db - ours for name in rivals]
        rows.append(
            [
                f"{case.constellation} {case.code_rate}",
                f"{bits_a_sample(case):.2f}",
                f"{ours:.1f}" if ours < math.inf else "never",
                *(f"{round(gain, 1) + 0:+.1f}" if math.isfinite(gain + ours) else "" for gain in gains),
            ]
        )
    heading = ["Mode", "Bits a sample", "Peak / noise", *(CONTENDERS[name].label for name in rivals)]
    return markdown_table(heading, rows)


def csv_text(needs: Needs, frames: int) -> str:
    lines = [
        "constellation,code_rate,channel,link,bits_a_sample,peak_over_noise_db,lost,frames,clip_db,peak_db"
    ]
    for (case, name), need in needs.items():
        lines.append(
            f"{case.constellation},{case.code_rate},{'echoes' if case.has_echoes else 'flat'},{name},"
            f"{bits_a_sample(case):.3f},{need.peak_over_noise_db:.1f},{need.lost},{frames},"
            f"{need.levels.clip_db:g},{need.levels.peak_db:g}"
        )
    return "\n".join(lines) + "\n"


def capacity_bits_a_sample(peak_over_noise_db: float) -> float:
    """In the modem's band, with no overhead. Only the peaks at the Nyquist rate count, so it is loose."""
    share = TONES / FFT_LEN
    return share * peak_limited_capacity(peak_over_noise_db - 10 * math.log10(share))


def _frontier(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Of (need, bits), those that carry clearly more than any that needs less."""
    kept: list[tuple[float, float]] = []
    for need, bits in sorted(points, key=lambda point: (point[0], -point[1])):
        if need < math.inf and (not kept or bits > 1.02 * kept[-1][1]):
            kept.append((need, bits))
    return kept


def plot(path: Path, needs: Needs, has_echoes: bool) -> None:
    cases = _cases_in(needs, has_echoes)
    where = "behind echoes" if has_echoes else "on a flat channel"
    with figures.figure(path, f"Each link's best modes at 10% frame errors, {where}") as axes:
        for index, (name, contender) in enumerate(CONTENDERS.items()):
            best = _frontier([(needs[case, name].peak_over_noise_db, bits_a_sample(case)) for case in cases])
            style = {**figures.series_style(index), "linewidth": 1, "markersize": 3}
            if name == "ours":
                style.update(linewidth=2, zorder=3)
            axes.plot(*np.reshape(best, (-1, 2)).T, label=contender.label, **style)
        left, right = axes.get_xlim()
        levels = np.linspace(left, min(right, 30), 24)
        axes.set(xlim=(left, right), ylim=(0, 1.1 * max(map(bits_a_sample, cases))))
        bound = [capacity_bits_a_sample(level) for level in levels]
        axes.plot(levels, bound, ":", color=BLACK, label="Capacity of a flat channel")
        axes.set(xlabel="True peak over noise (dB)", ylabel="Payload bits a sample")
