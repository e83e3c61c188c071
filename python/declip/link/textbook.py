# SPDX-License-Identifier: GPL-3.0-or-later
"""The textbook's methods on NumPy arrays: selected mapping, partial transmit sequences and companding."""
from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._native import Plan, textbook_reduce as reduce_rows, textbook_restore as restore_rows
from .arrays import _bins, _numbers, _shaped_like

METHODS = ("slm", "pts", "mu_law")


class Reduced(NamedTuple):
    bins: np.ndarray
    side_information: np.ndarray  # for each symbol, the number of the candidate that was sent
    side_bits: int  # what that number takes to send


def is_textbook(method: str) -> bool:
    return method.partition(":")[0] in METHODS


def textbook_reduce(plan: Plan, bins: ArrayLike, method: str = "slm") -> Reduced:
    """Lowers each symbol's peak. The plan's clipping plays no part.

    The methods, with their defaults, are "slm:candidates=4", "pts:blocks=4,phases=2" and "mu_law:mu=8".
    Each also takes `oversampling`, the grid on which it sees the peaks: 4, but 1 for "mu_law".
    """
    lowered, side, candidates = reduce_rows(plan, _bins(plan, "bins", bins), method)
    return Reduced(_shaped_like(bins, lowered), _shaped_like(bins, side), (candidates - 1).bit_length())


def textbook_restore(
    plan: Plan,
    received: ArrayLike,
    side_information: ArrayLike,
    method: str = "slm",
    channel: ArrayLike | None = None,
) -> np.ndarray:
    """Divides out the channel, if one is given, and undoes `textbook_reduce` with the same method."""
    rows = _bins(plan, "received", received)
    gains = np.ones((1, plan.fft_len)) if channel is None else _bins(plan, "channel", channel)
    side = _numbers("side_information", side_information, "iu").reshape(-1, 1)
    return _shaped_like(received, restore_rows(plan, rows, gains, side, method))
