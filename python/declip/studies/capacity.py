# SPDX-License-Identifier: GPL-3.0-or-later
"""The capacity of a complex Gaussian channel whose input has a limited peak."""
from __future__ import annotations

import numpy as np

RING_STEP, RADIUS_STEP, NOISE_REACH = 0.25, 0.1, 6.0  # as amplitudes, where the noise has unit power
ITERATIONS = 300


def peak_limited_capacity(peak_over_noise_db: float) -> float:
    """In bits for each use of the channel, from above and to about 0.01.

    The best input lies on rings, with a uniform phase (Shamai and Bar-David). Blahut and Arimoto's iteration
    finds the rings' shares, and the largest divergence of a ring from the output bounds the capacity.
    """
    from scipy.special import i0e

    peak = 10 ** (peak_over_noise_db / 20)
    rings = np.linspace(0, peak, int(peak / RING_STEP) + 2)[:, None]
    radii = np.arange(RADIUS_STEP / 2, peak + NOISE_REACH, RADIUS_STEP)
    # The output's density over the plane for each ring, which is Rice's, and its mass at each radius.
    density = np.exp(-((radii - rings) ** 2)) * i0e(2 * radii * rings) / np.pi
    mass = density * radii
    mass /= mass.sum(1, keepdims=True)
    shares = rings.ravel() + RING_STEP
    for _ in range(ITERATIONS):
        shares /= shares.sum()
        divergence = -mass @ np.log(shares @ density) - np.log(np.pi * np.e)
        shares *= np.exp(divergence)
    return float(divergence.max() / np.log(2))
