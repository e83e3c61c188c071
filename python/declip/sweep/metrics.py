# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep can measure. A batch gives a tally, and the tallies' sum gives a value with its interval."""
from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..link import arrays, plans, textbook
from .._native import FrameCode, Plan, error_interval, resolve_method, theory
from .setup import Link, Sweep

FRAME_SYMBOLS = 2
TRANSMITTERS = ("unclipped", "clipped", "tellado")  # what the PAPR depends on
PAPR_SHARE = 1e-3
PEAK_LEVELS_DB = np.arange(-400, 401) / 20  # over the unclipped mean power
LEAST_SNR_DB = -100  # far below this, the noise overflows single precision
NORMAL_95 = 1.96


class Trial:
    """Symbols on their way over a link. Each depends on the seed and its own number alone."""

    def __init__(
        self, link: Link, seed: int, symbols: range, labels: np.ndarray | None = None, hold: int = 1
    ) -> None:
        self.link, self.plan, self.seed, self.symbols, self._hold = link, link.plan(), seed, symbols, hold
        self.labels = (
            arrays.pattern_labels(self.plan, len(symbols), seed, symbols.start) if labels is None else labels
        )
        self.bins = arrays.map_labels(self.plan, self.labels)

    def _through_channel(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        link = self.link
        received, channel = arrays.fade(
            self.plan, bins, link.snr_db, link.taps, self.seed, self.symbols.start, self._hold
        )
        return received, channel, self.plan.noise_power(link.snr_db)

    @functools.cached_property
    def clipped(self) -> np.ndarray:
        return arrays.clip(self.plan, self.bins)

    @functools.cached_property
    def clip_signal(self) -> np.ndarray:
        return arrays.clip_signal(self.plan, self.bins)

    @functools.cached_property
    def observed(self) -> tuple[np.ndarray, np.ndarray, float]:
        amplifier = self.link.amplifier()
        if not amplifier:
            return self._through_channel(self.clipped)
        received, channel, noise_power = self._through_channel(amplifier(self.clipped))
        return received, channel * amplifier.mean_gain, noise_power

    def _restore(self, method: str) -> np.ndarray:
        """By one of the textbook's methods. It is told the side information and the amplifier's mean gain."""
        bins, side_information, _ = textbook.textbook_reduce(self.plan, self.bins, method)
        amplifier = self.link.without_clipper().amplifier()
        sent = amplifier(bins) if amplifier else bins
        received, channel, _ = self._through_channel(sent)
        gain = np.vdot(bins, sent) / np.vdot(bins, bins)
        return textbook.textbook_restore(self.plan, received, side_information, method, channel * gain)

    def estimate(self, method: str) -> arrays.Estimate:
        if method == "unclipped":
            return arrays.estimate(
                plans.replace(self.plan, clip_db=np.inf, peak_db=None),
                *self._through_channel(self.bins),
                "none",
            )
        sent = self.bins if resolve_method(self.plan, method).is_oracle else None
        return arrays.estimate(self.plan, *self.observed, method, sent=sent)

    def decide(self, method: str) -> np.ndarray:
        symbols = self._restore(method) if textbook.is_textbook(method) else self.estimate(method).symbols
        return arrays.decide(self.plan, symbols)

    def clip_error(self, method: str) -> np.ndarray:
        """The mean of |c - estimate|^2 over each symbol's samples."""
        return np.mean(np.abs(self.clip_signal - self.estimate(method).clip_signal) ** 2, axis=1, dtype=float)


class Summary(NamedTuple):
    value: float
    low: float
    high: float
    errors: int | None  # for an error rate
    trials: int


def _error_tally(errors: np.ndarray, trials_each: int) -> list[float]:
    counts = errors.astype(np.int64)
    return [int(counts.sum()), len(counts) * trials_each, len(counts), int((counts**2).sum())]


def _mean_tally(values: np.ndarray) -> list[float]:
    return [float(values.sum()), float((values**2).sum()), len(values)]


def _symbol_errors(trial: Trial, method: str) -> list[float]:
    return _error_tally((trial.decide(method) != trial.labels).sum(1), trial.labels.shape[1])


def _bit_errors(trial: Trial, method: str) -> list[float]:
    if not trial.plan.bits_per_point:
        raise ValueError("bit errors need a constellation whose size is a power of two")
    flipped = np.unpackbits((trial.decide(method) ^ trial.labels).view(np.uint8), axis=1)
    return _error_tally(flipped.sum(1), trial.labels.shape[1] * trial.plan.bits_per_point)


def _uncoded_frame_errors(trial: Trial, method: str) -> list[float]:
    held = Trial(trial.link, trial.seed, trial.symbols, hold=FRAME_SYMBOLS)
    wrong = (held.decide(method) != held.labels).reshape(len(held.labels) // FRAME_SYMBOLS, -1)
    return _error_tally(wrong.any(1), 1)


def _coded_frame_errors(trial: Trial, method: str) -> list[float]:
    code = FrameCode(trial.plan, FRAME_SYMBOLS)
    random = np.random.default_rng([trial.seed, trial.symbols.start])
    payloads = random.integers(
        256, size=(len(trial.symbols) // FRAME_SYMBOLS, code.payload_bytes), dtype=np.uint8
    )
    found = Trial(trial.link, trial.seed, trial.symbols, code.encode(payloads), FRAME_SYMBOLS).estimate(
        method
    )
    return _error_tally((code.decode(found.symbols, found.variance) != payloads).any(1), 1)


def _relative_clip_error(trial: Trial, method: str) -> list[float]:
    power = np.mean(np.abs(trial.clip_signal) ** 2, axis=1, dtype=float)
    return _mean_tally(trial.clip_error(method)[power > 0] / power[power > 0])


def _naive_link(link: Link) -> Link:
    return dataclasses.replace(link, reserved=0)


def _distortion(trial: Trial, method: str) -> list[float]:
    if method == "naive":
        return _mean_tally(Trial(_naive_link(trial.link), trial.seed, trial.symbols).clip_error("none"))
    return _mean_tally(trial.clip_error(method) * (method != "unclipped"))


def transmit(trial: Trial, method: str) -> np.ndarray:
    if textbook.is_textbook(method):
        return textbook.textbook_reduce(trial.plan, trial.bins, method).bins
    if method == "tellado":
        return arrays.tone_reservation(trial.plan, trial.bins)
    return trial.clipped if method == "clipped" else trial.bins


def _peaks(trial: Trial, method: str) -> list[float]:
    """The symbols' total power, and then how many peak at each level."""
    bins = transmit(trial, method) / np.float32(np.sqrt(trial.plan.mean_power))
    peaks_db = 20 * np.log10(np.abs(arrays.to_time(bins, 8)).max(1))
    counts = np.bincount(np.searchsorted(PEAK_LEVELS_DB[:-1], peaks_db), minlength=len(PEAK_LEVELS_DB))
    return [float(np.sum(np.abs(bins) ** 2, dtype=float) / trial.plan.fft_len), *counts.tolist()]


def _error_rate(tally: np.ndarray, link: Link, method: str) -> Summary:
    errors, trials, groups = (int(count) for count in tally[:3])
    low, high = error_interval(errors, trials, groups, tally[3])
    return Summary(errors / trials, low, high, errors, trials)


def _mean(tally: np.ndarray, link: Link, method: str) -> Summary:
    total, squares, count = tally
    if count < 2:
        return Summary(np.nan, np.nan, np.nan, None, int(count))
    mean = total / count
    margin = NORMAL_95 * np.sqrt(max(squares / count - mean**2, 0) / (count - 1))
    return Summary(mean, max(mean - margin, 0), mean + margin, None, int(count))


def _capacity(tally: np.ndarray, link: Link, method: str) -> Summary:
    """The paper's C2 / N for a channel gain of 1, or C1 / N for "naive". Both have the link's noise."""
    distortion, plan = _mean(tally, link, method), link.plan()
    data = len(plan.data_carriers)
    share = 1 if method == "naive" else data / (data + len(plan.reserved_carriers))
    value, high, low = theory.capacity(share, 1, distortion[:3], plan.noise_power(link.snr_db))
    return Summary(value, low, high, None, distortion.trials)


def _papr(tally: np.ndarray, link: Link, method: str) -> Summary:
    """The interval is that of an order statistic. With too few symbols it has no upper end."""
    count = int(tally[1:].sum())
    above = count - np.cumsum(tally[1:])
    expected, margin = PAPR_SHARE * count, NORMAL_95 * np.sqrt(PAPR_SHARE * count)
    offset = 10 * np.log10(tally[0] / count) + (PEAK_LEVELS_DB[1] - PEAK_LEVELS_DB[0]) / 2
    value, low, high = (
        PEAK_LEVELS_DB[np.argmax(above <= allowed)] - offset if allowed >= 0 else np.inf
        for allowed in (expected, expected + margin, expected - margin)
    )
    return Summary(value, low, high, None, count)


@dataclass(frozen=True)
class Metric:
    label: str
    tally: Callable[[Trial, str], list[float]]
    summarise: Callable[[np.ndarray, Link, str], Summary]
    others: tuple[str, ...] = ("unclipped",)  # what it takes besides the recovery methods
    is_logarithmic: bool = True
    takes_textbook: bool = False  # those methods clip nothing, and give a decoder no variances

    @property
    def counts_errors(self) -> bool:
        return self.summarise is _error_rate

    def check_method(self, plan: Plan, method: str) -> None:
        if textbook.is_textbook(method):
            if not self.takes_textbook:
                names = [name for name, metric in METRICS.items() if metric.takes_textbook]
                raise ValueError(
                    f"this metric cannot be measured for {method}: choose from {', '.join(names)}"
                )
            return
        if self.others == TRANSMITTERS and method not in TRANSMITTERS:
            raise ValueError(
                f"the PAPR depends on the transmitter, not on {method}: "
                f"choose from {', '.join(TRANSMITTERS + textbook.METHODS)}"
            )
        if method not in self.others:
            resolve_method(plan, method)


METRICS = {
    "ser": Metric("Symbol error rate", _symbol_errors, _error_rate, takes_textbook=True),
    "ber": Metric("Bit error rate", _bit_errors, _error_rate, takes_textbook=True),
    "fer": Metric("Frame error rate, rate 3/4", _coded_frame_errors, _error_rate),
    "fer_uncoded": Metric(
        "Frame error rate, no code", _uncoded_frame_errors, _error_rate, takes_textbook=True
    ),
    "nmse": Metric("NMSE of the clipping signal", _relative_clip_error, _mean, ()),
    "papr": Metric("True PAPR at CCDF 1e-3 (dB)", _peaks, _papr, TRANSMITTERS, False, takes_textbook=True),
    "capacity": Metric(
        "Capacity (bits for each tone)", _distortion, _capacity, ("unclipped", "naive"), False
    ),
}


def run_batch(sweep: Sweep, point: int, number: int) -> list[list[float]]:
    """One job: a tally for each method."""
    trial = Trial(sweep.link_at(point), sweep.seed, sweep.batch(number))
    return [METRICS[sweep.metric].tally(trial, method) for method in sweep.methods]


def check(sweep: Sweep) -> None:
    """Tries each point on one frame, so that a bad setting fails at once and not hours in."""
    if sweep.link_at(0).back_off_db is not None and not METRICS[sweep.metric].counts_errors:
        raise ValueError(
            f"{sweep.metric} is measured without an amplifier: with a back-off, choose an error rate"
        )
    for point in range(len(sweep.values)):
        link = sweep.link_at(point)
        if link.snr_db < LEAST_SNR_DB:
            raise ValueError(f"snr_db is {link.snr_db:g}: it must be {LEAST_SNR_DB} or more")
        if sweep.metric == "papr" and "clipped" in sweep.methods and link.clip_db < PEAK_LEVELS_DB[0]:
            raise ValueError(
                f"clip_db is {link.clip_db:g}: the PAPR is measured from {PEAK_LEVELS_DB[0]:g} up"
            )
        for method in sweep.methods:
            METRICS[sweep.metric].check_method(link.plan(), method)
        run_batch(dataclasses.replace(sweep, symbols=FRAME_SYMBOLS), point, 0)
