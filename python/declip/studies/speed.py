# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators' benchmarks. Each figure is a ratio to a peer or a baseline from the same run."""
from __future__ import annotations

import dataclasses
import os
import time
from statistics import fmean
from typing import Any, Callable, Iterator, Sequence

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native
from ..link import arrays
from ..modem.profiles import profile
from ..support.running import running
from ..sweep import Link
from ..sweep.metrics import Trial
from . import peers
from .timing import SEED, Result, beside_transform, duration, fastest, transform_seconds

SKLEARN_TOLERANCE = 1e-2  # its default of 1e-4 takes longer, and gives no fewer errors
EQUAL_ERRORS = 1.05  # so many times our errors still count as equal


def paper_trial(gamma: float, snr_db: float, symbols: int, **changes: Any) -> Trial:
    return Trial(dataclasses.replace(Link(snr_db=snr_db), **changes).at("gamma", gamma), SEED, range(symbols))


def recovering(trial: Trial, method: str) -> Callable[[], Any]:
    observed = trial.observed
    return lambda: arrays.recover(trial.plan, *observed, method)


def error_count(trial: Trial, method: str) -> str:
    wrong = trial.decide(method) != trial.labels
    return f"SER {wrong.mean():.1e} ({wrong.sum()} in {wrong.size})"


class LassoRace:
    """wpal's problem on the same symbols, for both solvers. scikit-learn's matrices are built beforehand."""

    def __init__(self, symbols: int) -> None:
        self.trial = paper_trial(2.02, 32, symbols)
        received, channel, noise_power = self.trial.observed
        self._problems = [
            peers.lasso_problem(self.trial.plan, *symbol, noise_power, "wpal")
            for symbol in zip(received, channel)
        ]
        self._optimum = self.theirs(1e-8)()

    def ours(self, tolerance: float) -> Callable[[], np.ndarray]:
        return lambda: self.trial.estimate(f"wpal:tolerance={tolerance}").clip_signal

    def theirs(self, tolerance: float) -> Callable[[], np.ndarray]:
        models = [peers.SklearnLasso(problem, tol=tolerance, max_iter=10**5) for problem in self._problems]
        return lambda: np.array([model.fit() for model in models])

    def gap(self, clips: np.ndarray) -> float:
        return float(np.linalg.norm(clips - self._optimum) / np.linalg.norm(self._optimum))

    def errors(self, clips: np.ndarray) -> int:
        received, channel, _ = self.trial.observed
        restored = received / channel - np.fft.fftshift(np.fft.fft(clips, norm="ortho"), -1)
        return int(np.sum(arrays.decide(self.trial.plan, restored) != self.trial.labels))

    def describe(self, seconds: float, clips: np.ndarray) -> str:
        return (
            f"{duration(seconds / len(clips))}, {self.gap(clips):.1%} from the optimum, "
            f"{self.errors(clips)} errors in {self.trial.labels.size}"
        )


def wpal(rounds: int) -> Iterator[Result]:
    """In each race one solver stops as it likes, and the other as early as it can while doing as well."""
    race = LassoRace(50 * rounds)
    tolerances = 2 ** -np.arange(0, 20, 0.5)
    ours, theirs = race.ours(1), race.theirs(SKLEARN_TOLERANCE)
    most_errors, widest_gap = EQUAL_ERRORS * race.errors(ours()), race.gap(theirs())
    hasty = next(solve for solve in map(race.theirs, tolerances) if race.errors(solve()) <= most_errors)
    careful = next(solve for solve in map(race.ours, tolerances) if race.gap(solve()) <= widest_gap)
    for aim, first, second in (("SER", ours, hasty), ("accuracy", careful, theirs)):
        our_time, their_time = fastest(rounds, first, second)
        yield Result(
            f"wpal, 2.02σ, 32 dB, at equal {aim}",
            race.describe(our_time, first()),
            f"scikit-learn's Lasso, {race.describe(their_time, second())}",
            their_time / our_time,
        )


def ep(rounds: int) -> Iterator[Result]:
    ours = fastest(3 * rounds, recovering(paper_trial(1.6, 30, 500), "ep"))[0] / 500
    errors = error_count(paper_trial(1.6, 30, 1000 * rounds), "ep")
    yield beside_transform(rounds, "ep, 1.6σ, 30 dB", f"{duration(ours)}, {errors}", ours, "≤ 150")


def fbmp(rounds: int) -> Iterator[Result]:
    trial = paper_trial(2.26, 32, 500)
    ours, theirs = fastest(5 * rounds, recovering(trial, "fbmp"), recovering(trial, "wpal"))
    yield Result(
        "fbmp, 2.26σ, 32 dB",
        duration(ours / 500),
        f"our wpal there, {duration(theirs / 500)}",
        ours / theirs,
        "times its time",
        "≤ 1",
    )


def clipper(rounds: int) -> Iterator[Result]:
    trial = paper_trial(1.3, 30, 400, oversampling=2)
    ours = fastest(20 * rounds, lambda: arrays.clip(trial.plan, trial.bins))[0] / 400
    transforms = 2 * transform_seconds(rounds, 512)
    yield Result(
        "Clipper, 2× oversampled",
        duration(ours),
        f"two 512-point FFTs, {duration(transforms)}",
        ours / transforms,
        "times their time",
        "≤ 2",
    )


def tellado(rounds: int) -> Iterator[Result]:
    """CVXOPT, a general solver, only checks how near the optimum ours comes."""
    trial = paper_trial(2, 30, 2 * rounds)
    best = [peers.optimal_peak(trial.plan, bins) for bins in trial.bins]
    ours = fastest(rounds, lambda: arrays.tone_reservation(trial.plan, trial.bins))[0] / len(best)
    peaks = np.abs(arrays.to_time(arrays.tone_reservation(trial.plan, trial.bins))).max(1)
    excess = f"{np.mean(20 * np.log10(peaks / best)):.3f} dB over CVXOPT's optimum"
    yield beside_transform(rounds, "Tone reservation", f"{duration(ours)}, {excess}", ours)


def threads(rounds: int) -> Iterator[Result]:
    """The block's inputs wait in its buffers, so that no other block competes for the two cores."""
    link, held, count = profile().plan, 24, 8160  # one channel for each frame, as behind a radio
    bins = arrays.map_labels(link, arrays.pattern_labels(link, count, SEED))
    received, channel = arrays.fade(link, arrays.clip(link, bins), 28, 8, SEED, hold=held)
    tags = [
        gr.python_to_tag((first, pmt.intern("ofdm_sync_chan_taps"), pmt.to_pmt(channel[first]), pmt.PMT_F))
        for first in range(0, count, held)
    ]
    reserved, data = (0 * received).ravel().tolist(), (received / channel).ravel().tolist()

    def seconds_with(thread_count: int, core: int | None = None) -> float:
        graph = gr.top_block()
        estimator = _native.estimator(link, "ep", link.noise_power(28), thread_count)
        if core is not None:
            estimator.set_processor_affinity([core])
        for port, values in enumerate((reserved, data)):
            source = blocks.vector_source_c(values, False, link.fft_len, tags)
            source.set_min_output_buffer(0, 2 * count)
            graph.connect(source, (estimator, port))
        graph.connect(estimator, blocks.null_sink(gr.sizeof_gr_complex * link.fft_len))
        marks = []  # a line through these leaves out the flowgraph's start and its end
        with running(graph) as is_over:
            while not is_over(4e-3):
                if is_over.has_started and 0 < (written := estimator.nitems_written(0)) < count:
                    marks.append((written, time.perf_counter()))
        if len(marks) <= 2:
            return np.nan
        symbols, seconds = np.transpose(marks)
        return float(np.polyfit(symbols, seconds, 1)[0])

    # A virtual machine's cores can differ in speed by half, so one thread is timed on each of two.
    cores: Sequence[int | None] = [None]
    if hasattr(os, "sched_getaffinity"):
        cores = sorted(os.sched_getaffinity(0))[:2]
    pairs = [(fmean(seconds_with(1, core) for core in cores), seconds_with(2)) for _ in range(rounds)]
    one, two = np.nanmedian(pairs, axis=0)
    yield Result(
        "Estimator block, ep, 2 threads, by the clock",
        duration(two),
        f"1 thread, {duration(one)}",
        one / two,
        target="≥ 1.7",
    )


def scaling(rounds: int) -> Iterator[Result]:
    for method, gamma in (("wpal", 2.02), ("ep", 1.6)):
        costs = []
        for size in (64, 256, 4096, 32768):
            trial = paper_trial(gamma, 32, 2**19 // size, fft_len=size, reserved=size // 5, taps=size // 8)
            costs.append(float(np.median(trial.estimate(method).seconds)) / (size * np.log2(size)))
        yield Result(
            f"{method}, 64 / 256 / 4096 / 32768 tones",
            " / ".join(f"{1e9 * cost:.1f}" for cost in costs) + " ns over N log₂ N",
            "the same at 256",
            max(costs) / costs[1],
            "times that, at most",
        )


def worst_case(rounds: int) -> Iterator[Result]:
    for method, gamma, snr_db in (("wpal", 2.02, 32), ("ep", 1.6, 30), ("ep:max_iterations=4", 1.6, 30)):
        trial = paper_trial(gamma, snr_db, 2000 * rounds)
        # A symbol's best of three times is its own cost, and not the operating system's.
        seconds = np.min([trial.estimate(method).seconds for _ in range(3)], axis=0)
        median, rare = np.quantile(seconds, [0.5, 0.999])
        yield Result(
            f"{method}, 99.9th percentile of each symbol's best time in 3",
            f"{duration(rare)}, {error_count(trial, method)}",
            f"the median, {duration(median)}",
            rare / median,
            "times the median",
        )


BENCHMARKS = {
    task.__name__: task for task in (wpal, ep, fbmp, clipper, tellado, threads, scaling, worst_case)
}
