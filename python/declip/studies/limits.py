# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of each radio impairment the modem's default mode stands, at 1 MS/s."""
from __future__ import annotations

from typing import Callable, NamedTuple, Sequence

import numpy as np

from .. import impairments as model
from .._native import PacketSender
from ..modem.packets import receive_packets
from ..modem.profiles import profile
from ..sweep.runner import Workers
from . import markdown_table

RTL_RATIO = 256, 125  # 2.048 MS/s


class Trial(NamedTuple):
    """One seed's frames, and the random choices that go with them."""

    sent: np.ndarray
    seed: int

    def air(self, samples: np.ndarray | None = None, snr_db: float = 25, hz: float = 12.9e3) -> np.ndarray:
        return model.air(self.sent if samples is None else samples, snr_db, hz, self.seed)

    def between(self, least: float, most: float) -> float:
        """With either sign."""
        return np.random.default_rng(self.seed).uniform(least, most) * (-1) ** self.seed


class Impairment(NamedTuple):
    key: str
    name: str
    form: str  # of a level
    levels: tuple[float, ...]
    apply: Callable[[Trial, float], np.ndarray]
    rate_ratio: float = 1.0


def _amplitude(db: float) -> float:
    return 10 ** (db / 20)


def _with_band(x: np.ndarray, dbc: float, low: float, high: float, seed: int) -> np.ndarray:
    """Adds noise from `low` to `high` of the rate, on the side that the seed picks."""
    frequencies = np.fft.fftfreq(len(x), 1.0) * (-1) ** seed
    phases = np.random.default_rng([seed, 1]).uniform(0, 2 * np.pi, len(x))
    band = np.fft.ifft(np.exp(1j * phases) * ((low <= frequencies) & (frequencies <= high)))
    return x + band * x.std() / band.std() * _amplitude(dbc)


def _beside_a_wide_neighbour(trial: Trial, dbc: float) -> np.ndarray:
    up, down = RTL_RATIO
    return _with_band(model.other_rate(trial.air(), up, down), dbc, 0.46 * down / up, 0.45, trial.seed)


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
               lambda t, db: model.gain_steps(t.air(), db, round(abs(t.between(7000, 10000))))),
    Impairment("tone", "A tone among the carriers", "{:+g} dBc", (0, 10),
               lambda t, dbc: model.interferer(t.air(), dbc, t.between(2e4, 3.9e5))),
    Impairment("fm", "An FM signal there, with 3 kHz of deviation", "{:+g} dBc", (-6, 0),
               lambda t, dbc: model.interferer(t.air(), dbc, t.between(2e4, 3.9e5), 3e3)),
    Impairment("neighbour", "A tone at 460 kHz", "{:+g} dBc", (20, 35),
               lambda t, dbc: model.interferer(t.air(), dbc, t.between(4.6e5, 4.6e5))),
    Impairment("band", "Noise from 460 to 500 kHz", "{:+g} dBc", (20, 35),
               lambda t, dbc: _with_band(t.air(), dbc, 0.46, 0.5, t.seed)),
    Impairment("channel", "Noise from 460 to 920 kHz, sampled at 2.048 MS/s", "{:+g} dBc", (20, 35),
               _beside_a_wide_neighbour, RTL_RATIO[0] / RTL_RATIO[1]),
    Impairment("converter", "An 8-bit converter behind 16 echoes, at 30 dB", "{:+g} dBFS", (2, 6),
               lambda t, dbfs: model.converter(t.air(model.echoes(t.sent, t.seed), 30), dbfs)),
    Impairment("quiet", "An 8-bit converter with too little gain", "{:+g} dBFS", (-30, -36),
               lambda t, dbfs: model.converter(t.air(), dbfs)),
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


def frames_lost(key: str, level: float, seed: int, frames: int) -> int:
    """Of so many frames of random bytes, back to back, those that do not arrive as they were sent."""
    link, impairment = profile(frame_version=2), BY_KEY[key]
    sender = PacketSender(link.plan, link.cp_len)
    payloads = [np.random.default_rng([seed, n]).bytes(sender.usual_length) for n in range(frames)]
    heard = impairment.apply(Trial(np.concatenate(list(map(sender.send, payloads))), seed), level)
    packets = receive_packets(profile(), heard, rate_ratio=impairment.rate_ratio)
    return len(set(payloads) - {packet.payload for packet in packets})


def limits_table(workers: Workers, keys: Sequence[str], seeds: Sequence[int], frames: int) -> str:
    runs = [(key, level, seed, frames) for key in keys for level in BY_KEY[key].levels for seed in seeds]
    lost_in = dict(zip(runs, workers.executor.map(frames_lost, *zip(*runs))))

    def cells(key: str, level: float) -> list[str]:
        counts = [lost_in[key, level, seed, frames] for seed in seeds]
        worst = f" (worst run: {max(counts)})" if any(counts) and len(seeds) > 1 else ""
        return [
            BY_KEY[key].form.format(level).replace("-", "−").replace("+0 ", "0 "),
            f"{sum(counts)}{worst}",
        ]

    rows = [
        [BY_KEY[key].name, *(c for level in BY_KEY[key].levels for c in cells(key, level))] for key in keys
    ]
    lost = f"Lost of {frames * len(seeds)}"
    return markdown_table(
        ["Impairment", "Level", lost, "Harder", lost], [(row + ["", ""])[:5] for row in rows]
    )
