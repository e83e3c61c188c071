# SPDX-License-Identifier: GPL-3.0-or-later
"""How hard a profile may drive an amplifier, under a limit on its leakage into the adjacent channels."""
from __future__ import annotations

import functools
import math
from typing import NamedTuple, Sequence

import numpy as np

from .._native import TRANSMIT_PEAK, AmplifierModel, PacketSender, PaprMeter, Resampler, amplify
from ..modem.profiles import profile
from ..support.chunks import all_through
from .predistortion import load_amplifier

OVERSAMPLING = 4
BANDWIDTH, SPACING = 209 / 256, 1  # of the channels, in shares of the modem's rate
LEAST_DRIVE_DB, MOST_DRIVE_DB, BISECTIONS = -30, 30, 8
METERED_SAMPLES = 60_000


class Amplifier(NamedTuple):
    """The Power Amplifier block, and any Predistorter before it. Files are held as their text."""

    smoothness: float = 2
    curve: tuple[complex, ...] = ()
    taps: tuple[complex, ...] = ()
    file: str = ""
    predistorter_file: str = ""

    @property
    def measuring_drive_db(self) -> float:
        """It takes the modem's peak to the end of a curve, or 6 dB over the saturation of Rapp's model."""
        return 0 if self.file else 20 * math.log10((1 if self.curve else 2) / TRANSMIT_PEAK)

    def output(self, wide: np.ndarray, drive_db: float) -> np.ndarray:
        """For oversampled samples. The drive is the Predistorter's, if there is one."""
        if self.predistorter_file:
            inverse = AmplifierModel(self.predistorter_file).inverse(BANDWIDTH / OVERSAMPLING)
            wide, drive_db = amplify(wide, drive_db, oversampling=1, model=inverse), self.measuring_drive_db
        model = AmplifierModel(self.file) if self.file else None
        return amplify(wide, drive_db, self.smoothness, self.curve, self.taps, oversampling=1, model=model)


def resample(samples: np.ndarray, ratio: float) -> np.ndarray:
    """As a radio's samples are, but with no delay."""
    resampler = Resampler(ratio)
    return all_through(resampler, samples)[round(resampler.delay * ratio) :][: round(len(samples) * ratio)]


class Signal(NamedTuple):
    """Frames of version 2, with 256 bins."""

    profile: str = "default"
    constellation: str = "16qam"
    code_rate: str = "3/4"

    def sender(self) -> PacketSender:
        link = profile(self.profile, 256, self.constellation, frame_version=2, code_rate=self.code_rate)
        return PacketSender(link.plan, link.cp_len, code_rate=self.code_rate)


@functools.lru_cache(maxsize=8)
def _wide_samples_of(signal: Signal) -> np.ndarray:
    sender, random = signal.sender(), np.random.default_rng(0)
    frames = [sender.send(random.bytes(sender.usual_length))]
    while len(frames) * len(frames[0]) < METERED_SAMPLES:
        frames.append(sender.send(random.bytes(sender.usual_length)))
    return resample(np.concatenate(frames), OVERSAMPLING)


@functools.lru_cache(maxsize=1024)
def output_at(signal: Signal, amplifier: Amplifier, drive_db: float) -> tuple[float, float]:
    """The ACLR, and the mean power over the saturation, both in dB."""
    meter = PaprMeter(oversampling=1, gate=False, spectrum=True)
    meter.push(amplifier.output(_wide_samples_of(signal), drive_db))
    leakage = meter.leakage(BANDWIDTH / OVERSAMPLING, SPACING / OVERSAMPLING)
    return leakage.aclr_db, 10 * np.log10(meter.summary().mean_power)


def highest_drive_db(signal: Signal, amplifier: Amplifier, aclr_db: float) -> float:
    """By bisection, and then a straight line."""

    def aclr_at(drive_db: float) -> float:
        return output_at(signal, amplifier, drive_db)[0]

    low, high = float(LEAST_DRIVE_DB), float(MOST_DRIVE_DB)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if aclr_at(middle) >= aclr_db else (low, middle)
    if not aclr_at(high) <= aclr_db <= aclr_at(low):
        raise ValueError(
            f"the ACLR is {aclr_db:g} dB: this amplifier gives {signal.profile!r} from "
            f"{aclr_at(MOST_DRIVE_DB):.1f} to {aclr_at(LEAST_DRIVE_DB):.1f}"
        )
    return round(float(np.interp(aclr_db, [aclr_at(high), aclr_at(low)], [high, low])), 2)


def drive_for_aclr(
    aclr_db: float,
    profile: str = "default",
    constellation: str = "16qam",
    code_rate: str = "3/4",
    smoothness: float = 2,
    curve: Sequence[complex] = (),
    taps: Sequence[complex] = (),
    file: str = "",
    predistort: bool = False,
) -> float:
    """The Power Amplifier's drive, in dB, at which the profile's frames of version 2 have this ACLR.

    The amplifier works at 4 times the modem's rate, and the adjacent channels lie that rate apart. With
    `predistort`, it is the drive of a Predistorter for the same `file`, whose peak is 10 ** (-drive / 20).
    """
    if predistort and not file:
        raise ValueError("pre-distortion needs an amplifier file")
    text = load_amplifier(file).text() if file else ""
    amplifier = Amplifier(smoothness, (*curve,), (*taps,), text, text if predistort else "")
    return highest_drive_db(Signal(profile, constellation, code_rate), amplifier, aclr_db)
