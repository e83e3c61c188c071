# SPDX-License-Identifier: GPL-3.0-or-later
"""Models of what radios and the air do to a signal, for testing a receiver against.

Each takes an array of samples and returns another. Frequencies are in Hz at RATE samples a second, unless a
`rate` is given, and dBc is in dB over the signal's own power. The last three are for real audio. They are
written with NumPy and SciPy, and share nothing with the modem.
"""
from __future__ import annotations

import numpy as np
from scipy import signal

RATE = 1e6


def _gaussian(seed: int, count: int | tuple[int, int]) -> np.ndarray:
    """Complex normal values of unit power."""
    random = np.random.default_rng(seed)
    return (random.standard_normal(count) + 1j * random.standard_normal(count)) / np.sqrt(2)


def _low_pass(length: int, cutoff: float) -> np.ndarray:
    return signal.firwin(length, cutoff, window=("kaiser", 7))


def _resampled(x: np.ndarray, up: int, down: int, taps: np.ndarray) -> np.ndarray:
    """SciPy would make the taps complex, and take over twice as long."""
    if np.isrealobj(x):
        return signal.resample_poly(x, up, down, window=taps)
    return _resampled(x.real, up, down, taps) + 1j * _resampled(x.imag, up, down, taps)


def seconds(x: np.ndarray, rate: float = RATE) -> np.ndarray:
    """The time of each sample."""
    return np.arange(len(x)) / rate


def air(
    x: np.ndarray, snr_db: float = 30, hz: float = 12.9e3, seed: int = 2, rate: float = RATE
) -> np.ndarray:
    """A carrier offset and white noise, with 1000 samples of that noise at each end.

    The SNR counts the noise within a width of RATE, so it means the same to the modem at any `rate`.
    """
    y = np.pad(x, 1000)
    deviation = x.std() * 10 ** (-snr_db / 20) * np.sqrt(rate / RATE)
    return mixer(y, hz, rate) + deviation * _gaussian(seed, len(y))


def mixer(x: np.ndarray, hz: float, rate: float = RATE) -> np.ndarray:
    """Moves the spectrum up by `hz`."""
    return x * np.exp(2j * np.pi * hz * seconds(x, rate))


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


def interferer(
    x: np.ndarray, dbc: float, hz: float, deviation_hz: float = 0, rate: float = RATE
) -> np.ndarray:
    """A tone, or with a deviation a narrow FM signal that carries 1 kHz. The carriers end at 406 kHz."""
    time = seconds(x, rate)
    phase = 2 * np.pi * hz * time + deviation_hz / 1e3 * np.sin(2 * np.pi * 1e3 * time)
    return x + x.std() * 10 ** (dbc / 20) * np.exp(1j * phase)


def gain_steps(x: np.ndarray, db: float, period: int = 9973) -> np.ndarray:
    """A radio's automatic gain control, which switches to and fro every `period` samples."""
    return x * 10 ** (db / 20 * (np.arange(len(x)) // period % 2))


def converter(x: np.ndarray, dbfs: float) -> np.ndarray:
    """An 8-bit converter, with the mean power at `dbfs` over full scale. I and Q saturate apart."""
    parts = (x / x.std() * 10 ** (dbfs / 20) * 128).astype(complex).view(float)
    return (np.clip(np.floor(parts), -128, 127) + 0.5).view(complex) / 128


def dc_blocker(x: np.ndarray, pole: float = 0.99) -> np.ndarray:
    """A first-order high-pass filter. Its notch is (1 - pole) / pi of the rate wide."""
    return signal.lfilter([1, -1], [1, -pole], x)


def impulses(x: np.ndarray, dbc: float, period: int = 1500, seed: int = 3, width: float = 1) -> np.ndarray:
    """One click in each `period` samples, at a random phase, whose peak is at `dbc`.

    A click is a single sample, or else it rings behind a filter that passes the share `width` of the band.
    """
    random = np.random.default_rng(seed)
    places = np.arange(random.integers(period), len(x), period)
    clicks = np.zeros(len(x), complex)
    clicks[places] = x.std() * 10 ** (dbc / 20) * np.exp(2j * np.pi * random.random(len(places)))
    if width < 1:
        taps = _low_pass(2 * round(8 / width), width)
        clicks = np.convolve(clicks, taps / taps.max(), "same")
    return x + clicks


def late_q(x: np.ndarray, samples: int = 1) -> np.ndarray:
    """Q comes so many samples after its I."""
    return x.real + 1j * np.roll(x.imag, samples)


def swapped(x: np.ndarray) -> np.ndarray:
    """I and Q change places, which mirrors the spectrum."""
    return x.imag + 1j * x.real


def overdrive(x: np.ndarray, db: float) -> np.ndarray:
    """Rapp's amplifier of smoothness 2, with full scale `db` over its saturation."""
    taps = _low_pass(257, 0.25)
    y = _resampled(x, 4, 1, taps) * 10 ** (db / 20)
    return _resampled(y / (1 + abs(y) ** 4) ** 0.25, 1, 4, taps)


def other_rate(x: np.ndarray, up: int, down: int) -> np.ndarray:
    """The same signal, sampled up / down times as fast."""
    return _resampled(x, up, down, _low_pass(64 * max(up, down) + 1, 1 / max(up, down)))


def ionosphere(
    audio: np.ndarray, rate: int, spread_hz: float = 1.0, delay_ms: float = 2.0, seed: int = 6
) -> np.ndarray:
    """Watterson's HF channel, as an analytic signal: two equal Rayleigh paths with Gaussian spectra.

    The spread is twice their deviation. The defaults are the usual "poor" channel, and a spread of 0 leaves
    one steady path.
    """
    analytic = signal.hilbert(audio)
    if not spread_hz:
        return analytic
    coarse = np.arange(0, len(audio) / rate + 1, 0.02 / spread_hz)
    shape = np.exp(-((np.fft.fftfreq(len(coarse), coarse[1]) / spread_hz) ** 2))
    gains = np.fft.ifft(_gaussian(seed, (2, len(coarse))) * shape)
    gains /= np.sqrt(np.mean(abs(gains) ** 2) * 2)
    first, second = (np.interp(seconds(audio, rate), coarse, gain) for gain in gains)
    return first * analytic + second * np.roll(analytic, round(delay_ms * rate / 1000))


def sideband(
    audio: np.ndarray,
    rate: int,
    peak_to_noise_db: float,
    spread_hz: float = 1.0,
    delay_ms: float = 2.0,
    hz: float = 11,
    seed: int = 6,
) -> np.ndarray:
    """Two SSB radios that are tuned `hz` apart, with the ionosphere between them.

    The sender's peak envelope power is `peak_to_noise_db` over the noise in 3 kHz. Two seconds of that noise
    go before the signal, and four after it.
    """
    audio = np.pad(audio, (2 * rate, 4 * rate))
    peak = np.quantile(abs(signal.hilbert(audio)), 0.99999)
    faded = ionosphere(audio, rate, spread_hz, delay_ms, seed) / peak
    noise = _gaussian(seed + 1, len(faded)) * np.sqrt(rate / 2 / 3000 * 10 ** (-peak_to_noise_db / 10))
    passband = signal.firwin(rate // 50 + 1, (200, 2800), fs=rate, pass_zero=False)
    return 0.1 * signal.fftconvolve((mixer(faded, hz, rate) + noise).real, passband, "same")


def room(
    audio: np.ndarray,
    rate: int,
    reverberation_s: float = 0.5,
    direct_db: float = -3,
    snr_db: float = 15,
    ppm: float = 60,
    seed: int = 8,
    response: np.ndarray | None = None,
) -> np.ndarray:
    """A loudspeaker, a room, and a microphone with a clock of its own. The SNR counts the noise in 3 kHz.

    `response` is a measured one at this rate. Otherwise it is a direct path, `direct_db` over a tail that
    falls by 60 dB in `reverberation_s`.
    """
    random = np.random.default_rng(seed)
    if response is None:
        tail = random.standard_normal(int(reverberation_s * rate))
        tail *= 10 ** (-3 * np.arange(len(tail)) / len(tail))
        response = np.r_[10 ** (direct_db / 20), np.zeros(rate // 500), tail / np.linalg.norm(tail)]
    heard = signal.fftconvolve(np.pad(audio, rate), response)
    length = 1 << len(heard).bit_length()
    padded = np.pad(heard, (0, length - len(heard)))
    heard = signal.resample(padded, round(length * (1 + ppm * 1e-6)))[: len(heard)]
    heard *= 0.05 / np.sqrt(np.sum(heard**2) / len(audio))
    return heard + 0.05 * random.standard_normal(len(heard)) * np.sqrt(rate / 6000 * 10 ** (-snr_db / 10))
