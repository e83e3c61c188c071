# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain at equal peak power: the true peak over the noise that each link needs for 10% frame errors."""
from __future__ import annotations

import itertools
import math
from pathlib import Path
from typing import NamedTuple, Sequence

import numpy as np

from .._native import constellations
from ..modem.profiles import CODE_RATES
from ..plots import figures
from ..plots.palette import BLACK
from ..sweep.workers import Workers
from . import markdown_table
from .capacity import peak_limited_capacity
from .rivals import CONTENDERS, Case, Contender, Levels, bits_a_sample, tuning_frames
from .spread_ofdm import FFT_LEN, TONES
from .threshold import MOST_DB, STEP_DB, Arrives, find_threshold_by_frame, lowest_db

# Changes to the two levels, which a search tries in both directions.
MOVES = (Levels(0, 0.3), Levels(1, 0.5), Levels(0.5, 0))

# Bit rates within this factor count as the same. A mode that is over the next factor faster never needs less.
SAME_RATE, FAR_FASTER = 1.02, 1.6

# A search of the levels gains less than this on those that it starts from.
TUNING_GAIN_DB = 0.5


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


def is_as_fast(other: Case, case: Case) -> bool:
    """Whether a rival may use the other mode against ours in this case."""
    ratio = bits_a_sample(other) / bits_a_sample(case)
    return other.has_echoes == case.has_echoes and 1 / SAME_RATE < ratio < FAR_FASTER


def best_case(needs: Needs, case: Case, name: str) -> Case:
    """Of a rival's measured modes that are as fast as ours, the one that needs least."""
    others = [other for other, link in needs if link == name != "ours" and is_as_fast(other, case)]
    return min([case, *others], key=lambda other: round(needs[other, name].peak_over_noise_db, 1))


def measure_if_promising(name: str, case: Case, frames: int, to_beat_db: float) -> Need | None:
    """A few frames first show whether this mode could need less than `to_beat_db`."""
    contender, trials = CONTENDERS[name], tuning_frames(case)
    arrives, level_db = contender.connect(case, contender.levels(case)), min(to_beat_db, MOST_DB)
    lost = itertools.accumulate(not arrives(frame, level_db + TUNING_GAIN_DB) for frame in trials)
    return None if any(2 * count > len(trials) for count in lost) else measure(name, case, frames)


def _challengers(needs: Needs) -> dict[tuple[Case, str], float]:
    """The modes that were not asked for and that a rival might prefer, each with the need to beat."""
    found: dict[tuple[Case, str], float] = {}
    for (case, name), constellation in itertools.product(needs, constellations()):
        slowest_first = (Case(constellation, rate, case.has_echoes) for rate in CODE_RATES)
        other = next((other for other in slowest_first if is_as_fast(other, case)), case)
        if name != "ours" and (other, name) not in needs:
            to_beat_db = needs[best_case(needs, case, name), name].peak_over_noise_db
            found[other, name] = max(found.get((other, name), -math.inf), to_beat_db)
    return found


def measure_all(workers: Workers, cases: Sequence[Case], frames: int) -> Needs:
    """Every link in these cases, and each rival in any other mode that may serve it better."""
    keys = list(itertools.product(cases, CONTENDERS))
    needs = dict(zip(keys, workers.run_all(measure, [(name, case, frames) for case, name in keys], "gains")))
    others = _challengers(needs)
    calls = [(name, case, frames, to_beat_db) for (case, name), to_beat_db in others.items()]
    found = workers.run_all(measure_if_promising, calls, "other modes")
    return {**needs, **{key: need for key, need in zip(others, found) if need}}


def _cases_in(needs: Needs, has_echoes: bool) -> list[Case]:
    return [case for case, name in needs if name == "ours" and case.has_echoes == has_echoes]


def table(needs: Needs, has_echoes: bool) -> str:
    """What our modem needs, and how much more each rival does in its best mode that is as fast."""
    rivals = [name for name in CONTENDERS if name != "ours"]
    rows = []
    for case in _cases_in(needs, has_echoes):
        ours = needs[case, "ours"].peak_over_noise_db
        gains = [needs[best_case(needs, case, name), name].peak_over_noise_db - ours for name in rivals]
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
        "constellation,code_rate,channel,link,bits_a_sample,peak_over_noise_db,lost,frames,clip_db,peak_db,"
        "best_constellation,best_code_rate,best_peak_over_noise_db,best_lost"
    ]
    for (case, name), need in needs.items():
        if (case, "ours") in needs:
            best = best_case(needs, case, name)
            lines.append(
                f"{case.constellation},{case.code_rate},{'echoes' if case.has_echoes else 'flat'},{name},"
                f"{bits_a_sample(case):.3f},{need.peak_over_noise_db:.1f},{need.lost},{frames},"
                f"{need.levels.clip_db:g},{need.levels.peak_db:g},{best.constellation},{best.code_rate},"
                f"{needs[best, name].peak_over_noise_db:.1f},{needs[best, name].lost}"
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
        if need < math.inf and (not kept or bits > SAME_RATE * kept[-1][1]):
            kept.append((need, bits))
    return kept


def plot(path: Path, needs: Needs, has_echoes: bool) -> None:
    cases = _cases_in(needs, has_echoes)
    where = "behind echoes" if has_echoes else "on a flat channel"
    with figures.figure(path, f"Each link's best modes at 10% frame errors, {where}") as axes:
        for index, (name, contender) in enumerate(CONTENDERS.items()):
            modes = [best_case(needs, case, name) for case in cases]
            best = _frontier([(needs[case, name].peak_over_noise_db, bits_a_sample(case)) for case in modes])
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
