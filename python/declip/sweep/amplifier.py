# SPDX-License-Identifier: GPL-3.0-or-later
"""An amplifier for symbols that are vectors of bins, in NumPy and so apart from the receivers' own model."""
from __future__ import annotations

import functools
from typing import Callable

import numpy as np

from ..link import arrays
from .._native import Plan

Gain = Callable[[np.ndarray], np.ndarray]  # at each amplitude over the saturation

FINENESS = 8  # the amplifier acts on so many values for each sample
CALIBRATION_SAMPLES = 1 << 15


def rapp(smoothness: float, degrees: float) -> Gain:
    """`degrees` is the phase shift at the saturation."""

    def gain(r: np.ndarray) -> np.ndarray:
        turn = np.exp(2j * np.radians(degrees) * r**2 / (1 + r**2))
        return turn * (1 + r ** (2 * smoothness)) ** (-0.5 / smoothness)

    return gain


def spectrum(samples: np.ndarray) -> np.ndarray:
    """Unitary, with DC in the middle."""
    return np.fft.fftshift(np.fft.fft(samples, norm="ortho"), -1)


class SymbolAmplifier:
    """Its saturation is `back_off_db` over the mean power that the plan sends."""

    def __init__(self, plan: Plan, gain: Gain, back_off_db: float) -> None:
        labels = arrays.pattern_labels(plan, CALIBRATION_SAMPLES // plan.fft_len)
        self._typical = arrays.clip(plan, arrays.map_labels(plan, labels)).astype(complex)
        self._gain = gain
        self._saturation = np.sqrt(np.mean(abs(self._typical) ** 2)) * 10 ** (back_off_db / 20)

    def __call__(self, bins: np.ndarray) -> np.ndarray:
        samples, size = arrays.to_time(bins, FINENESS), bins.shape[1]
        wide = spectrum(samples * self._gain(abs(samples).astype(float) / self._saturation))
        return wide[:, (FINENESS - 1) * size // 2 :][:, :size] / np.sqrt(FINENESS)

    @functools.cached_property
    def mean_gain(self) -> np.complex64:
        """Bussgang's, which a real receiver's estimate of the channel would hold."""
        return np.complex64(
            np.sum(self(self._typical) * self._typical.conj()) / np.sum(abs(self._typical) ** 2)
        )
