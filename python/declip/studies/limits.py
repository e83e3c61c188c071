# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of each radio impairment the modem's default mode stands, at 1 MS/s.

Each is tried on two paths: straight into the modem, and through a radio that samples faster, in 8 bits.
"""
from __future__ import annotations

from fractions import Fraction
from typing import Callable, NamedTuple, Sequence

import numpy as np

from .. import impairments as model
from .._native import PacketSender
from ..modem.packets import receive_packets
from ..modem.profiles import profile
from ..sweep.workers import Workers
from . import markdown_table

RADIO_RATIOS = Fraction(256, 125), Fraction(12, 5)  # an RTL-SDR's 2.048 and 2.4 MS/s. The seeds take turns
RADIO_DBFS = -12
TUNE_OFFSET = 5e5


class Trial(NamedTuple):
    """One seed's frames, and the random choices that go with them."""

    sent: np.ndarray
    seed: int
    ratio: Fraction = Fraction(1)  # the rate at which they are heard, over the modem's

    @property
    def rate(self) -> float:
        return model.RATE * float(self.ratio)

    def air(self, samples: np.ndarray | None = None, snr_db: float = 25, hz: float = 12.9e3) -> np.ndarray:
        """From the modem's rate to the trial's."""
        sent = self.sent if samples is None else samples
        if self.ratio != 1:
            sent = model.other_rate(sent, self.ratio.numerator, self.ratio.denominator)
        return model.air(sent, snr_db, hz, self.seed, self.rate)

    def between(self, least: float, most: float) -> float:
        """With either sign."""
        return np.random.default_rng(self.seed).uniform(least, most) * (-1) ** self.seed


class Impairment(NamedTuple):
    key: str
    name: str
    form: str  # of a level
    levels: tuple[float, ...]
    apply: Callable[[Trial, float], np.ndarray]
    rate_ratio: float = 1.0  # on the straight path, of what `apply` returns
    has_converter: bool = False  # `apply` holds the radio's converter, and what follows it
    is_resampled: bool = False  # and ends at the modem's rate


def _amplitude(db: float) -> float:
    return 10 ** (db / 20)


def _with_band(x: np.ndarray, dbc: float, low: float, high: float, trial: Trial) -> np.ndarray:
    """Adds noise from `low` to `high` of the modem's rate, on the side that the seed picks."""
    frequencies = np.fft.fftfreq(len(x), 1 / float(trial.ratio)) * (-1) ** trial.seed
    phases = np.random.default_rng([trial.seed, 1]).uniform(0, 2 * np.pi, len(x))
    band = np.fft.ifft(np.exp(1j * phases) * ((low <= frequencies) & (frequencies <= high)))
    return x + band * x.std() / band.std() * _amplitude(dbc)


def _at_a_radios_rate(trial: Trial) -> Trial:
    return trial._replace(ratio=RADIO_RATIOS[0]) if trial.ratio == 1 else trial


def _beside_a_wide_neighbour(trial: Trial, dbc: float) -> np.ndarray:
    trial = _at_a_radios_rate(trial)
    return _with_band(trial.air(), dbc, 0.46, 0.92, trial)


def _saturated(trial: Trial, dbfs: float, hz: float = 12.9e3) -> np.ndarray:
    return model.converter(trial.air(model.echoes(trial.sent, trial.seed), 30, hz), dbfs)


def _saturated_and_resampled(trial: Trial, dbfs: float) -> np.ndarray:
    trial = _at_a_radios_rate(trial)
    return model.other_rate(_saturated(trial, dbfs), trial.ratio.denominator, trial.ratio.numerator)


def _saturated_and_mixed(trial: Trial, dbfs: float) -> np.ndarray:
    trial = _at_a_radios_rate(trial)
    return model.mixer(_saturated(trial, dbfs, 12.9e3 - TUNE_OFFSET), TUNE_OFFSET, trial.rate)


def _with_image(x: np.ndarray, db: float) -> np.ndarray:
    return x + x.conj() * _amplitude(db)


# fmt: off
IMPAIRMENTS = [
    Impairment("none", "None", "{:g} dB SNR", (25,), lambda t, db: t.air(snr_db=db)),
    Impairment("moving", "Motion, with four fading echoes, at 30 dB", "{:g} Hz", (50, 200),
               lambda t, hz: t.air(model.moving(t.sent, hz, t.seed), 30)),
    Impairment("oscillator", "A free oscillator's linewidth", "{:g} Hz", (10, 50),
               lambda t, hz: t.air(model.free_oscillator(t.sent, hz, t.seed))),
    Impairment("synthesiser", "A synthesiser's phase noise", "{:g}° rms", (10, 13),
               lambda t, degrees: t.air(model.synthesiser(t.sent, degrees, seed=t.seed))),
    Impairment("steps", "Gain steps, about one in each frame", "{:g} dB", (6, 12),
               lambda t, db: model.gain_steps(t.air(), db, round(abs(t.between(7000, 10000)) * t.ratio))),
    Impairment("tone", "A tone among the carriers", "{:+g} dBc", (0, 10),
               lambda t, dbc: model.interferer(t.air(), dbc, t.between(2e4, 3.9e5), rate=t.rate)),
    Impairment("fm", "An FM signal there, with 3 kHz of deviation", "{:+g} dBc", (-6, 0),
               lambda t, dbc: model.interferer(t.air(), dbc, t.between(2e4, 3.9e5), 3e3, t.rate)),
    Impairment("neighbour", "A tone at 460 kHz", "{:+g} dBc", (20, 35),
               lambda t, dbc: model.interferer(t.air(), dbc, t.between(4.6e5, 4.6e5), rate=t.rate)),
    Impairment("band", "Noise from 460 to 500 kHz", "{:+g} dBc", (20, 35),
               lambda t, dbc: _with_band(t.air(), dbc, 0.46, 0.5, t)),
    Impairment("channel", "Noise from 460 to 920 kHz, sampled at 2.048 MS/s", "{:+g} dBc", (20, 35),
               _beside_a_wide_neighbour, float(RADIO_RATIOS[0])),
    Impairment("impulses", "An impulse in every 1500 samples", "{:+g} dBc", (33, 45),
               lambda t, dbc: model.impulses(t.air(), dbc, seed=t.seed)),
    Impairment("ringing", "The same, ringing in a filter of 0.8 of the rate", "{:+g} dBc", (20, 33),
               lambda t, dbc: model.impulses(t.air(), dbc, seed=t.seed, width=0.8)),
    Impairment("converter", "An 8-bit converter behind 16 echoes, at 30 dB", "{:+g} dBFS", (2, 6),
               _saturated, has_converter=True),
    Impairment("overload", "The same, further overloaded", "{:+g} dBFS", (9, 12),
               _saturated, has_converter=True),
    Impairment("blocker", "The same, and then a DC blocker", "{:+g} dBFS", (2, 4),
               lambda t, dbfs: model.dc_blocker(_saturated(t, dbfs)), has_converter=True),
    Impairment("resampler", "The same at 2.048 MS/s, and then a resampler", "{:+g} dBFS", (2, 4),
               _saturated_and_resampled, has_converter=True, is_resampled=True),
    Impairment("mixer", "The same at 2.048 MS/s, tuned 500 kHz off", "{:+g} dBFS", (6, 9),
               _saturated_and_mixed, float(RADIO_RATIOS[0]), has_converter=True),
    Impairment("quiet", "An 8-bit converter with too little gain", "{:+g} dBFS", (-30, -36),
               lambda t, dbfs: model.converter(t.air(), dbfs), has_converter=True),
    Impairment("swapped", "I and Q swapped", "Yes", (1,), lambda t, _: model.swapped(t.air())),
    Impairment("image", "The receiver's image", "{:+g} dBc", (-25, -18),
               lambda t, dbc: _with_image(t.air(), dbc)),
    Impairment("leakage", "The sender's carrier leakage", "{:+g} dBc", (-15, -5),
               lambda t, dbc: t.air(t.sent + t.sent.std() * _amplitude(dbc))),
    Impairment("offset", "A carrier offset", "{:g} kHz", (90, 450),
               lambda t, khz: t.air(hz=t.between(1e3 * khz, 1e3 * khz))),
    Impairment("clock", "A clock error", "{:g} ppm", (200, 1000),
               lambda t, ppm: t.air(model.other_rate(t.sent, round(1e6 / ppm) + 1, round(1e6 / ppm)))),
]
# fmt: on
BY_KEY = {impairment.key: impairment for impairment in IMPAIRMENTS}


def frames_lost(key: str, level: float, seed: int, frames: int, by_radio: bool = False) -> int:
    """Of so many frames of random bytes, back to back, those that do not arrive as they were sent."""
    link, impairment = profile(frame_version=2), BY_KEY[key]
    sender = PacketSender(link.plan, link.cp_len)
    payloads = [np.random.default_rng([seed, n]).bytes(sender.usual_length) for n in range(frames)]
    trial = Trial(np.concatenate(list(map(sender.send, payloads))), seed)
    ratio = impairment.rate_ratio
    if by_radio:
        # The seed's parity already picks the side that an impairment is on.
        trial = trial._replace(ratio=RADIO_RATIOS[seed // 2 % 2])
        ratio = 1 if impairment.is_resampled else float(trial.ratio)
    heard = impairment.apply(trial, level)
    if by_radio and not impairment.has_converter:
        heard = model.converter(heard, RADIO_DBFS)
    packets = receive_packets(profile(), heard, rate_ratio=ratio)
    return len(set(payloads) - {packet.payload for packet in packets})


def limits_table(workers: Workers, keys: Sequence[str], seeds: Sequence[int], frames: int) -> str:
    runs = [
        (key, level, seed, frames, by_radio)
        for key in keys
        for level in BY_KEY[key].levels
        for by_radio in (False, True)
        for seed in seeds
    ]
    lost_in = dict(zip(runs, workers.run_all(frames_lost, runs, "limits")))

    def count(key: str, level: float, by_radio: bool) -> str:
        counts = [lost_in[key, level, seed, frames, by_radio] for seed in seeds]
        return f"{sum(counts)}" + (f" (worst run: {max(counts)})" if any(counts) and len(seeds) > 1 else "")

    def row(impairment: Impairment) -> list[str]:
        straight, radio = [], []
        for level in impairment.levels:
            label = impairment.form.format(level).replace("-", "−").replace("+0 ", "0 ")
            straight += [label, count(impairment.key, level, False)]
            radio.append(count(impairment.key, level, True))
        return [impairment.name, *(straight + ["", ""])[:4], *(radio + [""])[:2]]

    lost = f"Lost of {frames * len(seeds)}"
    heading = ["Impairment", "Level", lost, "Harder", lost, "By radio", "By radio, harder"]
    return markdown_table(heading, [row(BY_KEY[key]) for key in keys])
