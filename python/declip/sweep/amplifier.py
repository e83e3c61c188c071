# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes symbols that are vectors of bins through the core's amplifier, with a curve that a formula gives."""
from __future__ import annotations

import functools
from typing import Callable

import numpy as np

from ..link import arrays
from .._native import Plan, amplify

Gain = Callable[[np.ndarray], np.ndarray]  # at each amplitude over the saturation

FINENESS = 8  # the amplifier acts on so many values for each sample
CALIBRATION_SAMPLES = 1 << 15
AMPLITUDES = np.linspace(0, 8, 4097)  # of the curve's points, over the rms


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
        rms = np.sqrt(np.mean(abs(self._typical) ** 2))
        self._curve = list(rms * AMPLITUDES * gain(AMPLITUDES * 10 ** (-back_off_db / 20)))
        self._drive_db = -20 * np.log10(rms * AMPLITUDES[-1])

    def __call__(self, bins: np.ndarray) -> np.ndarray:
        samples, size = arrays.to_time(bins, FINENESS), bins.shape[1]
        amplified = amplify(samples.ravel(), self._drive_db, curve=self._curve, oversampling=1)
        wide = spectrum(amplified.reshape(samples.shape))
        return wide[:, (FINENESS - 1) * size // 2 :][:, :size] / np.sqrt(FINENESS)

    @functools.cached_property
    def mean_gain(self) -> np.complex64:
        """Bussgang's, which a real receiver's estimate of the channel would hold."""
        return np.complex64(
            np.sum(self(self._typical) * self._typical.conj()) / np.sum(abs(self._typical) ** 2)
        )
