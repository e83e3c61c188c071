# SPDX-License-Identifier: GPL-3.0-or-later
"""Models of what radios and the air do to a signal, for testing a receiver against.

Each takes an array of samples and returns another. Frequencies are in Hz at RATE samples a second, and dBc
is in dB over the signal's own power. They are written with NumPy and SciPy, and share nothing with the modem.
"""
from __future__ import annotations

import numpy as np
from scipy import signal

RATE = 1e6


def _gaussian(seed: int, count: int) -> np.ndarray:
    """Complex normal values of unit power."""
    random = np.random.default_rng(seed)
    return (random.standard_normal(count) + 1j * random.standard_normal(count)) / np.sqrt(2)


def _low_pass(length: int, cutoff: float) -> np.ndarray:
    return signal.firwin(length, cutoff, window=("kaiser", 7))


def seconds(x: np.ndarray) -> np.ndarray:
    """The time of each sample."""
    return np.arange(len(x)) / RATE


def air(x: np.ndarray, snr_db: float = 30, hz: float = 12.9e3, seed: int = 2) -> np.ndarray:
    """A carrier offset and white noise, with 1000 samples of that noise at each end."""
    y = np.pad(x, 1000)
    return y * np.exp(2j * np.pi * hz * seconds(y)) + x.std() * 10 ** (-snr_db / 20) * _gaussian(seed, len(y))


def echoes(x: np.ndarray, seed: int, taps: int = 16) -> np.ndarray:
    """Equal Rayleigh taps that hold still, scaled to unit power over the default profile's carriers."""
    response = _gaussian(seed, taps)
    in_band = np.fft.fftshift(np.fft.fft(response, 256))[24:233]
    return np.convolve(x, response / np.sqrt(np.mean(abs(in_band) ** 2)))


def moving(x: np.ndarray, doppler_hz: float, seed: int = 4) -> np.ndarray:
    """Four echoes, each fading on its own as a sum of 16 sinusoids (Clarke's model).

    Walking at 2.4 GHz gives a Doppler shift of 11 Hz, and 120 km/h at 434 MHz gives 48.
    """
    random, coarse = np.random.default_rng(seed), np.arange(0, len(x) + 64, 64)
    y = np.zeros(len(x) + 3, complex)
    for delay, power in enumerate([0.55, 0.25, 0.13, 0.07]):
        shifts = doppler_hz / RATE * np.cos(random.uniform(0, 2 * np.pi, 16))
        fading = np.exp(2j * np.pi * (np.outer(coarse, shifts) + random.uniform(0, 1, 16))).sum(1)
        y[delay : delay + len(x)] += x * np.sqrt(power / 16) * np.interp(np.arange(len(x)), coarse, fading)
    return y


def free_oscillator(x: np.ndarray, linewidth_hz: float, seed: int = 5) -> np.ndarray:
    """Phase noise that is a random walk."""
    steps = np.random.default_rng(seed).standard_normal(len(x)) * np.sqrt(2 * np.pi * linewidth_hz / RATE)
    return x * np.exp(1j * np.cumsum(steps))


def synthesiser(x: np.ndarray, degrees_rms: float, loop_hz: float = 1e4, seed: int = 5) -> np.ndarray:
    """Phase noise that is flat up to the bandwidth of a phase-locked loop, and falls beyond it."""
    white = np.random.default_rng(seed).standard_normal(len(x))
    phase = signal.lfilter([1], [1, -np.exp(-2 * np.pi * loop_hz / RATE)], white)
    return x * np.exp(1j * np.radians(degrees_rms) * phase / phase.std())


def interferer(x: np.ndarray, dbc: float, hz: float, deviation_hz: float = 0) -> np.ndarray:
    """A tone, or with a deviation a narrow FM signal that carries 1 kHz. The carriers end at 406 kHz."""
    time = seconds(x)
    phase = 2 * np.pi * hz * time + deviation_hz / 1e3 * np.sin(2 * np.pi * 1e3 * time)
    return x + x.std() * 10 ** (dbc / 20) * np.exp(1j * phase)


def gain_steps(x: np.ndarray, db: float, period: int = 9973) -> np.ndarray:
    """A radio's automatic gain control, which switches to and fro every `period` samples."""
    return x * 10 ** (db / 20 * (np.arange(len(x)) // period % 2))


def converter(x: np.ndarray, dbfs: float) -> np.ndarray:
    """An 8-bit converter, with the mean power at `dbfs` over full scale. I and Q saturate apart."""
    parts = (x / x.std() * 10 ** (dbfs / 20) * 128).astype(complex).view(float)
    return (np.clip(np.floor(parts), -128, 127) + 0.5).view(complex) / 128


def swapped(x: np.ndarray) -> np.ndarray:
    """I and Q change places, which mirrors the spectrum."""
    return x.imag + 1j * x.real


def overdrive(x: np.ndarray, db: float) -> np.ndarray:
    """Rapp's amplifier of smoothness 2, with full scale `db` over its saturation."""
    taps = _low_pass(257, 0.25)
    y = signal.resample_poly(x, 4, 1, window=taps) * 10 ** (db / 20)
    return signal.resample_poly(y / (1 + abs(y) ** 4) ** 0.25, 1, 4, window=taps)


def other_rate(x: np.ndarray, up: int, down: int) -> np.ndarray:
    """The same signal, sampled up / down times as fast."""
    return signal.resample_poly(x, up, down, window=_low_pass(64 * max(up, down) + 1, 1 / max(up, down)))
