# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the summary table and every results figure of Al-Safadi and Al-Naffouri's paper."""
from __future__ import annotations

import dataclasses
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..link import arrays
from ..plots import figures
from .. import sweep
from ..support.outputs import check_writable, write_text
from ..sweep.journal import Journal
from ..sweep.metrics import Trial, transmit
from ..sweep.workers import Workers
from . import markdown_table

SEED = 2012
TOLERABLE_SER = 1e-2
SUPPRESSED = sweep.Link()
DIGITAL = sweep.Link(zeta=(0.8,))


class Entry(NamedTuple):
    """A row of the paper's summary table."""

    name: str
    method: str
    link: sweep.Link
    gamma: float | None
    reduction_db: float
    time_percent: float


PAPER_TABLE = (
    Entry("Digital, rotate then sense", "pal", DIGITAL, 2.40, 3.19, 11.06),
    Entry("β-FBMP", "fbmp", SUPPRESSED, 2.26, 3.71, 1.6),
    Entry("LASSO", "lasso", SUPPRESSED, 2.25, 3.75, 12.3),
    Entry("WPAL", "wpal", SUPPRESSED, 2.02, 4.68, 13.9),
    Entry("Tellado", "tellado", SUPPRESSED, None, 4.37, 100),
)


def steps(first: float, last: float, step: float) -> tuple[float, ...]:
    return tuple(round(first + step * index, 6) for index in range(round((last - first) / step) + 1))


FORCED = ("str", "str:force_magnitudes", "pal", "pal:force_magnitudes")
CAPACITY_METHODS = ("naive", "lasso", "wpal")
SWEEPS = {
    "ser-suppression": (
        "SER with peak suppression",
        sweep.Sweep(
            "ser",
            "gamma",
            steps(1.6, 2.6, 0.05),
            ("none", "lasso", "pal", "wl", "wpal", "fbmp", "support_oracle", "unclipped"),
        ),
    ),
    "ser-digital": (
        "SER with digital clipping, ζ = 0.8σ",
        sweep.Sweep("ser", "gamma", steps(1.9, 2.9, 0.05), ("none", "lasso", *FORCED, "unclipped"), DIGITAL),
    ),
    "nmse-zeta": (
        "Digital clipping at γ = 2.4σ",
        sweep.Sweep(
            "nmse",
            "zeta",
            steps(0.2, 2.4, 0.2),
            ("lasso", "str", "pal", "phase_oracle"),
            SUPPRESSED.at("gamma", 2.4),
        ),
    ),
    "nmse-gamma": (
        "Digital clipping, ζ = 0.8σ",
        sweep.Sweep("nmse", "gamma", steps(1.9, 3.1, 0.1), FORCED, DIGITAL),
    ),
    "capacity-gamma": (
        "Capacity at 32 dB",
        sweep.Sweep("capacity", "gamma", steps(1.5, 3, 0.1), CAPACITY_METHODS),
    ),
    "capacity-snr": (
        "Capacity at γ = 2.3σ",
        sweep.Sweep("capacity", "snr_db", steps(10, 60, 5), CAPACITY_METHODS, SUPPRESSED.at("gamma", 2.3)),
    ),
}


def tolerable_gamma(rows: list[sweep.Row], method: str) -> float:
    """The least threshold from which the SER stays tolerable, between the points on a log scale."""
    gammas, rates = np.array([(row.x, row.value) for row in rows if row.method == method]).T
    failing = np.flatnonzero(rates > TOLERABLE_SER)
    if not len(failing) or failing[-1] == len(rates) - 1:
        return np.nan
    pair = [failing[-1] + 1, failing[-1]]
    return float(np.interp(np.log(TOLERABLE_SER), np.log(rates[pair]), gammas[pair]))


def peak_reduction_db(unclipped: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """The paper's PAPR reduction: the fall of each symbol's peak power, at the Nyquist rate."""
    before, after = (np.abs(arrays.to_time(bins)).max(1) for bins in (unclipped, sent))
    return 20 * np.log10(before / after)


def run_seconds(trial: Trial, method: str) -> np.ndarray:
    if method != "tellado":
        return trial.estimate(method).seconds
    marks = [time.perf_counter()]
    for bins in trial.bins:
        arrays.tone_reservation(trial.plan, bins)
        marks.append(time.perf_counter())
    return np.diff(marks)


def draw_ccdfs(axes: Any, samples: dict[str, np.ndarray], label: str) -> None:
    for index, (name, values) in enumerate(samples.items()):
        style = {**figures.series_style(index), "marker": None}
        axes.semilogy(np.sort(values), np.arange(len(values), 0, -1) / len(values), label=name, **style)
    axes.set(xlabel=label, ylabel="Share of symbols above")


def draw_inclusion(axes: Any, symbols: int) -> list[list[str]]:
    """How often the beta samples nearest the threshold hold every clip. Returns a table of that at 30%."""
    table = []
    for index, gamma in enumerate((1.8, 2.0, 2.2, 2.4)):
        trial = Trial(SUPPRESSED.at("gamma", gamma), SEED, range(symbols))
        received, channel, noise_power = trial.observed
        seen = arrays.to_time(received * channel.conj() / (np.abs(channel) ** 2 + noise_power))
        ranks = np.abs(np.abs(seen) - trial.plan.clip_level).argsort(1).argsort(1) + 1
        needed = 100 * (ranks * (trial.clip_signal != 0)).max(1) / trial.plan.fft_len
        shares = np.arange(0, 60.5, 0.5)
        included = (needed[:, None] <= shares).mean(0)
        axes.plot(shares, included, label=f"γ = {gamma}σ", markevery=10, **figures.series_style(index))
        table.append([f"{gamma}σ", f"{np.mean(needed <= 30):.3f}"])
    axes.set(xlabel="β/N (%)", ylabel="Share of symbols with every clip included")
    return table


def summarise(folder: Path, curves: dict[str, list[sweep.Row]], symbols: int) -> str:
    reductions, true_papr_db, seconds, rows = {}, {}, {}, []
    for entry in PAPER_TABLE:
        link = entry.link.at("gamma", entry.gamma or 2)
        trial = Trial(link, SEED, range(symbols))
        sent = transmit(trial, "clipped" if entry.gamma else "tellado")
        reductions[entry.name] = peak_reduction_db(trial.bins, sent)
        true_papr_db[entry.name] = arrays.papr_db(sent)
        # A symbol's best of three times is its own cost. The first is left out: it pays for cold caches.
        timed = Trial(link, SEED, range(symbols + 1))
        seconds[entry.name] = np.min([run_seconds(timed, entry.method)[1:] for _ in range(3)], 0)
    for entry in PAPER_TABLE:
        curve = curves["ser-digital" if entry.link.zeta else "ser-suppression"]
        thresholds = f"{entry.gamma:.2f} / {tolerable_gamma(curve, entry.method):.2f}" if entry.gamma else "–"
        time_percent = 100 * seconds[entry.name].mean() / seconds["Tellado"].mean()
        rows.append(
            [
                entry.name,
                thresholds,
                f"{entry.reduction_db:.2f} / {reductions[entry.name].mean():.2f}",
                f"{entry.time_percent:g} / {time_percent:.1f}",
                f"{true_papr_db[entry.name]:.1f}",
            ]
        )

    with figures.figure(folder / "papr-reduction.png", "Fall of the peak at the paper's thresholds") as axes:
        draw_ccdfs(axes, reductions, "Peak reduction at the Nyquist rate (dB)")
    with figures.figure(folder / "run-time.png", "Run time for one symbol") as axes:
        slowest = max(values.max() for values in seconds.values())
        draw_ccdfs(
            axes, {name: values / slowest for name, values in seconds.items()}, "Time over the longest"
        )
        axes.set_xscale("log")
    with figures.figure(folder / "support-inclusion.png", "The clips among the β samples nearest γ") as axes:
        inclusion = draw_inclusion(axes, symbols)
    heading = [
        "Paper / ours",
        "Tolerable γ/σ",
        "Peak reduction (dB)",
        "Time (% of Tellado)",
        "True PAPR (dB)",
    ]
    return (
        markdown_table(heading, rows) + "\n" + markdown_table(["γ", "Every clip within β = 0.3 N"], inclusion)
    )


def _check_outputs(folder: Path) -> None:
    """Before any work is done, or any earlier result is replaced."""
    for name, (_, setup) in SWEEPS.items():
        check_writable(folder / f"{name}.csv")
        Journal(folder / f"{name}.journal", dataclasses.replace(setup, seed=SEED))
    for name in (*SWEEPS, "papr-reduction", "run-time", "support-inclusion"):
        figures.check_path(folder / f"{name}.png")
    check_writable(folder / "summary.md")


def reproduce(folder: Path, workers: Workers, quick: bool = False) -> str:
    """Fills the folder with plots and their CSV, and returns the summary, which it also saves."""
    folder.mkdir(parents=True, exist_ok=True)
    _check_outputs(folder)
    symbols = 128 if quick else 10000
    curves = {}
    for name, (title, setup) in SWEEPS.items():
        setup = dataclasses.replace(setup, seed=SEED, symbols=symbols, errors=10**9)
        curves[name] = sweep.run_sweep(setup, workers, folder / f"{name}.journal", name)
        sweep.save(folder / f"{name}.csv", curves[name], title)
    summary = summarise(folder, curves, symbols)
    write_text(folder / "summary.md", summary)
    return summary
