# SPDX-License-Identifier: GPL-3.0-or-later
"""The link on NumPy arrays.

Symbols are complex64 and shaped (symbols, fft_len), with DC at fft_len / 2. A single symbol may be given
as a plain vector, and then comes back as one. Every call releases the GIL while it works.
"""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._native import Curve, Plan
from .plans import data_bins, real_number, whole_number

UNCLIPPED_DB = 100


@dataclass(frozen=True)
class Estimate:
    """What a receiver found, with one row or value for each symbol."""

    symbols: np.ndarray  # as declip.recover gives them
    variance: np.ndarray  # each data bin's mean square error
    clip_signal: np.ndarray  # what the clipper added, in time: fft_len * oversampling samples
    iterations: np.ndarray
    settled: np.ndarray  # False where the method ran out of iterations, or kept its best
    seconds: np.ndarray
    curve: Curve | None = None  # the amplifier's, as "learn" had it at the last symbol


def _numbers(name: str, values: ArrayLike, kinds: str = "iufc") -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers" if "f" in kinds else "whole numbers"
        raise ValueError(f"{name} holds {array.dtype} values: it must hold {wanted}")
    return array


def _rows(name: str, values: ArrayLike, width: int | None, kinds: str = "iufc") -> np.ndarray:
    array = _numbers(name, values, kinds)
    if array.ndim not in (1, 2) or width not in (None, array.shape[-1]):
        raise ValueError(f"{name} has shape {array.shape}: it must be (symbols, {width or 'fft_len'})")
    return np.atleast_2d(array)


def _bins(plan: Plan, name: str, values: ArrayLike) -> np.ndarray:
    if not isinstance(plan, Plan):
        raise TypeError(f"plan is a {type(plan).__name__}: make one with declip.plan()")
    return _rows(name, values, plan.fft_len)


def _shaped_like(given: ArrayLike, result: np.ndarray) -> np.ndarray:
    return result[0] if np.ndim(given) == 1 else result


def method_text(method: str, **options: Any) -> str:
    """A method with options, as blocks and commands take it: "wpal:refit=ls"."""
    if not isinstance(method, str):
        raise ValueError(f"method is {method!r}: it must be a name, such as 'ep'")
    settings = [f"{name}={str(value).lower()}" for name, value in options.items() if value is not None]
    return method + ("," if ":" in method else ":") + ",".join(settings) if settings else method


def clip(plan: Plan, bins: ArrayLike) -> np.ndarray:
    """The clipped symbols. One that is not finite comes out as zeros."""
    return _shaped_like(bins, _native.clip(plan, _bins(plan, "bins", bins), False)[0])


def clip_signal(plan: Plan, bins: ArrayLike) -> np.ndarray:
    """What the first stage adds to each symbol (the paper's c), in time and before any filter."""
    return _shaped_like(bins, _native.clip(plan, _bins(plan, "bins", bins), True)[1])


def tone_reservation(plan: Plan, bins: ArrayLike, max_iterations: int = 0) -> np.ndarray:
    """Tellado's baseline: fills the reserved tones so that each symbol's peak is lowest."""
    limit = whole_number("max_iterations", max_iterations)
    return _shaped_like(bins, _native.tone_reservation(plan, _bins(plan, "bins", bins), limit))


def _unit_loading(plan: Plan, loading: ArrayLike) -> tuple[np.ndarray, float]:
    """The loading at an rms of 1, and its own rms. It stays as it is where the plan's levels refer to it."""
    rows = _rows("loading", loading, plan.fft_len, "iuf").astype(float)
    unusable = rows[~(np.isfinite(rows) & (rows >= 0))]
    if unusable.size:
        raise ValueError(f"loading holds {unusable[0]}: an amplitude must be finite, and 0 or more")
    on_data = rows[:, data_bins(plan)]
    if plan.clip_db < UNCLIPPED_DB or plan.peak_db or not on_data.any():
        return rows, 1.0
    size = float(np.sqrt(np.mean(on_data**2)))
    return rows / size, size


def _recover(
    plan: Plan,
    received: ArrayLike,
    channel: ArrayLike,
    noise_power: ArrayLike,
    method: str,
    sent: ArrayLike | None,
    loading: ArrayLike | None,
    threads: int,
    wants_detail: bool,
) -> dict[str, Any]:
    symbols = _bins(plan, "received", received)
    noise = _numbers("noise_power", noise_power, "iuf").reshape(-1, 1)
    unusable = noise[~(np.isfinite(noise) & (noise >= 0))]
    if unusable.size:
        raise ValueError(f"noise_power is {unusable[0]}: it must be finite, and 0 or more")
    if np.ndim(channel) == 0:
        channel = np.full(plan.fft_len, channel)
    gains = _bins(plan, "channel", channel)
    if loading is not None:
        loading, size = _unit_loading(plan, loading)
        gains = gains * size
    sent = None if sent is None else _bins(plan, "sent", sent)
    threads = whole_number("threads", threads)
    return _native.recover(plan, symbols, gains, noise, sent, loading, method, wants_detail, threads)


def recover(
    plan: Plan,
    received: ArrayLike,
    channel: ArrayLike,
    noise_power: ArrayLike,
    method: str = "auto",
    *,
    sent: ArrayLike | None = None,
    loading: ArrayLike | None = None,
    threads: int = 1,
    **options: Any,
) -> np.ndarray:
    """Undoes the channel and the clipping. The data bins hold unsliced symbols, and the others 0.

    The model is received = channel * clipped + noise, where `noise_power` is the variance of one bin.
    `channel` and `noise_power` may be given once or for each symbol. "auto" is the best method for the
    plan, and `options` are those that declip.methods() lists. `sent` is for the oracles alone.

    "learn" finds an unknown amplifier's curve from these symbols, in their order and on one thread. It alone
    takes `loading`: the amplitude by which the sender multiplied each bin, given once or for each symbol.
    The result is still in the constellation's own units.
    """
    found = _recover(
        plan, received, channel, noise_power, method_text(method, **options), sent, loading, threads, False
    )
    return _shaped_like(received, found["symbols"])


def estimate(
    plan: Plan,
    received: ArrayLike,
    channel: ArrayLike,
    noise_power: ArrayLike,
    method: str = "auto",
    *,
    sent: ArrayLike | None = None,
    loading: ArrayLike | None = None,
    threads: int = 1,
    **options: Any,
) -> Estimate:
    """Like recover, with all else that the method found."""
    found = _recover(
        plan, received, channel, noise_power, method_text(method, **options), sent, loading, threads, True
    )
    curve = found.pop("curve")
    return Estimate(curve=curve, **{name: _shaped_like(received, values) for name, values in found.items()})


def map_labels(plan: Plan, labels: ArrayLike) -> np.ndarray:
    """Unclipped symbols, pilots included, from one constellation label for each data carrier."""
    rows = _rows("labels", labels, len(plan.data_carriers), "iu")
    strays = rows[(rows < 0) | (rows >= len(plan.constellation))]
    if strays.size:
        raise ValueError(f"labels holds {strays[0]}: they run from 0 to {len(plan.constellation) - 1}")
    return _shaped_like(labels, _native.map_labels(plan, rows))


def decide(plan: Plan, symbols: ArrayLike) -> np.ndarray:
    """The label of the nearest point on each data carrier."""
    return _shaped_like(symbols, _native.decide(plan, _bins(plan, "symbols", symbols)))


def soft_bits(plan: Plan, symbols: ArrayLike, variance: ArrayLike) -> np.ndarray:
    """Log-likelihood ratios, each label's highest bit first. Positive means 1, as gr-fec expects."""
    rows = _bins(plan, "symbols", symbols)
    return _shaped_like(
        symbols, _native.soft_bits(plan, rows, _rows("variance", variance, plan.fft_len, "iuf"))
    )


def to_time(bins: ArrayLike, oversampling: int = 1) -> np.ndarray:
    """Time samples, whose mean power is that of the bins."""
    rows = _rows("bins", bins, None)
    return _shaped_like(
        bins, _native.to_time(rows, rows.shape[1], whole_number("oversampling", oversampling))
    )


def papr_db(bins: ArrayLike, share: float = 1e-3, oversampling: int = 8) -> float:
    """The PAPR that `share` of the symbols exceed: the true one, unless `oversampling` is below 4."""
    rows = _rows("bins", bins, None)
    meter = _native.PaprMeter(rows.shape[1], whole_number("oversampling", oversampling), False, rows.shape[1])
    meter.push(rows)
    return meter.level(share)


def pattern_labels(plan: Plan, symbols: int, seed: int = 0, first: int = 0) -> np.ndarray:
    """The labels of the seeded test pattern, from symbol number `first` on."""
    return _native.pattern_labels(
        plan,
        whole_number("symbols", symbols, 0),
        whole_number("seed", seed, 0, 2**63),
        whole_number("first", first, 0, 2**63),
    )


def fade(
    plan: Plan, bins: ArrayLike, snr_db: float, taps: int = 32, seed: int = 0, first: int = 0, hold: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Sends symbols through noise and Rayleigh fading (none with 0 taps), drawn anew every `hold` symbols.

    Returns what is received, and the channel. A seed gives the same channel and noise whatever is sent.
    """
    noise_power = plan.noise_power(real_number("snr_db", snr_db))
    if not np.isfinite(noise_power):
        raise ValueError(f"snr_db is {snr_db}: it must be a number")
    received, channel = _native.fade(
        _bins(plan, "bins", bins),
        plan.fft_len,
        whole_number("taps", taps),
        noise_power,
        whole_number("seed", seed, 0, 2**63),
        whole_number("first", first, 0, 2**63),
        whole_number("hold", hold, 1),
    )
    return _shaped_like(bins, received), _shaped_like(bins, channel)
