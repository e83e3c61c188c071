# SPDX-License-Identifier: GPL-3.0-or-later
"""DFT-spread OFDM, as in LTE's uplink: the strongest rival at equal peak power, in simulation only.

It has the modem's code, constellation, number of carriers and clipper. Its receiver is told the channel, the
timing and the noise, and counts what was clipped as noise.
"""
from __future__ import annotations

import functools
import math

import numpy as np

from ..link import arrays, plans
from .._native import DEFAULT_EFFORT, LdpcCode, Plan, constellation_points

FFT_LEN, TONES, PILOTS = 256, 208, 8
BAND = slice((FFT_LEN - TONES) // 2, (FFT_LEN + TONES) // 2)  # with no gap at DC, which would raise its peaks
TRIAL_SYMBOLS = 200  # on which the clipper's gain, distortion and peak are measured
CANCELLER_PEAK_DB = 8.0

ITERATIONS_A_ROUND, LAST_ITERATIONS = 16, 150
DAMPING = 0.9  # the share of a new message that replaces the old
SURE_RATIO = 25  # no ratio is much larger, so the decoder takes each as it is
PATIENCE, PROGRESS = 2, 0.98  # it stops after so many rounds in which its doubt has not fallen by this factor


@functools.lru_cache(maxsize=8)
def _plan(clip_db: float, peak_db: float | None = None) -> Plan:
    carriers = range(-TONES // 2, TONES // 2)
    return plans.plan(FFT_LEN, carriers, clip_db=clip_db, oversampling=2, peak_db=peak_db)


def _to_weights(scores: np.ndarray) -> np.ndarray:
    """In place, with the likeliest label at 1."""
    scores -= scores.max(0)
    return np.exp(np.maximum(scores, -SURE_RATIO, out=scores), out=scores)


class Demapper:
    """Exact soft decisions on a constellation. A square one is two real ones, which is much less work."""

    def __init__(self, points: np.ndarray) -> None:
        side = math.isqrt(len(points))
        is_square = side**2 == len(points)
        axes = [points.real[::side]] if is_square else [points.real, points.imag]
        self._axes = np.array(axes, np.float32)  # one column for each label
        self._energy = np.sum(self._axes**2, 0)

    def _scores(self, soft: np.ndarray, precision: float) -> np.ndarray:
        """Log likelihoods, with one row for each label."""
        values = soft.astype(np.complex64).view(np.float32).reshape(-1, len(self._axes)).T.copy()
        scores = np.einsum("al,an->ln", np.float32(2 * precision) * self._axes, values)
        scores -= np.float32(precision) * self._energy[:, None]
        return scores

    def ratios(self, soft: np.ndarray, precision: float) -> np.ndarray:
        """Each bit's log(P(0) / P(1)), a label's highest bit first."""
        weights, ratios = _to_weights(self._scores(soft, precision)), []
        while len(weights) > 1:
            zeros, ones = np.split(weights, 2)
            ratios.append(np.log(zeros.sum(0) / ones.sum(0)))
            weights = zeros + ones
        return np.transpose(ratios).ravel()

    def posterior(self, soft: np.ndarray, precision: float, priors: np.ndarray) -> tuple[np.ndarray, float]:
        """Each point's mean, and their mean variance, given such ratios from elsewhere too."""
        scores = self._scores(soft, precision)
        penalties = np.zeros_like(scores)
        for bit, prior in enumerate(priors.reshape(scores.shape[1], -1).T[::-1].copy()):
            np.add(penalties[: 2**bit], prior, out=penalties[2**bit : 2 ** (bit + 1)])
        scores -= penalties
        weights = _to_weights(scores)
        *means, energy = np.einsum("al,ln->an", [*self._axes, self._energy], weights) / weights.sum(0)
        variance = float(energy.sum() - np.sum(np.square(means))) / len(soft)
        return np.transpose(means).ravel().view(np.complex64), variance


class SpreadOfdm:
    """One codeword a frame. Both levels are in dB over the unclipped mean power."""

    def __init__(
        self, constellation: str, code_rate: str, message_bits: int, clip_db: float, limit_db: float
    ) -> None:
        self._points = np.array(constellation_points(constellation), np.complex64)
        self._demapper, self._code = Demapper(self._points), LdpcCode(code_rate, message_bits)
        self._clip_db, self._drive = clip_db, 10 ** ((CANCELLER_PEAK_DB - limit_db) / 20)
        self._width = len(self._points).bit_length() - 1
        # BPSK turns by a quarter for each point, as in 5G, so that it never passes through zero.
        self._turns = (1j ** (np.arange(TONES) % 4 * (self._width == 1))).astype(np.complex64)

        random = np.random.default_rng(0)
        symbols = math.ceil(self._code.length / self._width / (TONES - PILOTS))
        self._known = random.choice(self._points, (symbols, TONES))  # the pilots, where data leave room
        self._places = random.permutation(self._known.size)[: math.ceil(self._code.length / self._width)]
        self._slots = random.permutation(len(self._places) * self._width)[: self._code.length]

        tones = self._spread(random.choice(self._points, (TRIAL_SYMBOLS, TONES)))
        sent = self._clip(tones)
        self._gain = float(np.vdot(tones, sent[:, BAND]).real / np.vdot(tones, tones).real)
        self._distortion = float(np.mean(np.abs(sent[:, BAND] - self._gain * tones) ** 2))
        self.peak = float(np.abs(arrays.to_time(sent, 8)).max())

    def _spread(self, points: np.ndarray) -> np.ndarray:
        return np.fft.fftshift(np.fft.fft(points * self._turns, norm="ortho"), -1)

    def _despread(self, tones: np.ndarray) -> np.ndarray:
        return np.fft.ifft(np.fft.ifftshift(tones, -1), norm="ortho") * self._turns.conj()

    def _clip(self, tones: np.ndarray) -> np.ndarray:
        """A plan's `peak_db` holds for OFDM, so the second stage's level is set by how hard it is driven."""
        bins = np.zeros((len(tones), FFT_LEN), np.complex64)
        bins[:, BAND] = tones
        clipped = arrays.clip(_plan(self._clip_db), bins)
        return arrays.clip(_plan(100, CANCELLER_PEAK_DB), clipped * self._drive) / self._drive

    def send(self, message: np.ndarray) -> np.ndarray:
        """The bins of a frame's symbols, from its bits."""
        bits = np.zeros(len(self._places) * self._width, int)
        bits[self._slots] = self._code.encode(message[None])[0]
        points = self._known.copy()
        points.flat[self._places] = self._points[
            bits.reshape(-1, self._width) @ 2 ** np.arange(self._width)[::-1]
        ]
        return self._clip(self._spread(points))

    def _decode(self, soft: np.ndarray, precision: float, iterations: int) -> tuple[np.ndarray, np.ndarray]:
        """The codeword's bits as decided, and the decoder's extrinsic ratios for the labels' bits."""
        ratios = self._demapper.ratios(soft, precision)
        before = ratios[self._slots]
        after = self._code.decode(before[None], iterations)[0]
        extrinsic = np.zeros_like(ratios)
        extrinsic[self._slots] = after - before
        return (after < 0).astype(np.uint8), extrinsic

    def receive(
        self, received: np.ndarray, channel: np.ndarray, noise_power: float, rounds: int = DEFAULT_EFFORT
    ) -> np.ndarray:
        """The message's bits, right or wrong. With no rounds it is the linear MMSE equalizer.

        Each round is one of a frequency-domain turbo equalizer, by expectation propagation.
        """
        channel = channel[BAND]
        equalized = received[:, BAND] / (self._gain * channel)
        snr = self._gain**2 / (noise_power / np.abs(channel) ** 2 + self._distortion)
        prior, doubt, least_doubt, stalled = np.zeros_like(equalized), 1.0, math.inf, 0
        for number in range(rounds + 1):
            weight = snr / (1 + snr * doubt)
            soft = self._despread(prior + weight / weight.mean() * (equalized - prior))
            precision = 1 / (1 / weight.mean() - doubt)

            is_last = number == rounds or stalled == PATIENCE
            data = soft.ravel()[self._places]
            word, extrinsic = self._decode(
                data, precision, LAST_ITERATIONS if is_last else ITERATIONS_A_ROUND
            )
            message = word[: self._code.message_bits]
            if is_last or np.array_equal(self._code.encode(message[None])[0], word):
                break

            means = self._known.copy()
            means.ravel()[self._places], variance = self._demapper.posterior(data, precision, extrinsic)
            variance = np.clip(variance * len(data) / means.size, 0.003 / precision, 0.95 / precision)
            new_doubt = 1 / (1 / variance - precision)
            share = DAMPING if number else 1
            prior += share * (self._spread(new_doubt * (means / variance - soft * precision)) - prior)
            doubt += share * (new_doubt - doubt)
            stalled = 0 if doubt < PROGRESS * least_doubt else stalled + 1
            least_doubt = min(least_doubt, doubt)
        return message
