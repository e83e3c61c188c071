# SPDX-License-Identifier: GPL-3.0-or-later
"""How hard a profile may drive an amplifier, under a limit on its leakage into the adjacent channels."""
from __future__ import annotations

import bisect
import functools
from typing import NamedTuple, Sequence

import numpy as np

from .._native import PacketSender, PaprMeter, amplify
from ..modem.profiles import profile

OVERSAMPLING = 4
BANDWIDTH, SPACING = 209 / 256, 1  # of the channels, in shares of the modem's rate
DRIVES_DB = range(-30, 31, 2)
METERED_SAMPLES = 60_000


class Amplifier(NamedTuple):
    """The Power Amplifier block's parameters, in its order."""

    smoothness: float = 2
    curve: tuple[complex, ...] = ()
    taps: tuple[complex, ...] = ()


class Signal(NamedTuple):
    """Frames of version 2, with 256 bins."""

    profile: str = "default"
    constellation: str = "16qam"
    code_rate: str = "3/4"

    def sender(self) -> PacketSender:
        link = profile(self.profile, 256, self.constellation, frame_version=2, code_rate=self.code_rate)
        return PacketSender(link.plan, link.cp_len, code_rate=self.code_rate)


@functools.lru_cache(maxsize=8)
def _samples_of(signal: Signal) -> np.ndarray:
    sender, random = signal.sender(), np.random.default_rng(0)
    frames = [sender.send(random.bytes(sender.usual_length))]
    while len(frames) * len(frames[0]) < METERED_SAMPLES:
        frames.append(sender.send(random.bytes(sender.usual_length)))
    return np.concatenate(frames)


@functools.lru_cache(maxsize=1024)
def output_at(signal: Signal, amplifier: Amplifier, drive_db: float) -> tuple[float, float]:
    """The ACLR, and the mean power over the saturation, both in dB."""
    meter = PaprMeter(oversampling=1, gate=False, spectrum=True)
    meter.push(amplify(_samples_of(signal), drive_db, *amplifier, OVERSAMPLING, wide=True))
    leakage = meter.leakage(BANDWIDTH / OVERSAMPLING, SPACING / OVERSAMPLING)
    return leakage.aclr_db, 10 * np.log10(meter.summary().mean_power)


def drive_for_aclr(
    aclr_db: float,
    profile: str = "default",
    constellation: str = "16qam",
    code_rate: str = "3/4",
    smoothness: float = 2,
    curve: Sequence[complex] = (),
    taps: Sequence[complex] = (),
) -> float:
    """The Power Amplifier's drive, in dB, at which the profile's frames of version 2 have this ACLR.

    The amplifier works at 4 times the modem's rate, and the adjacent channels lie that rate apart.
    """
    signal, amplifier = Signal(profile, constellation, code_rate), Amplifier(smoothness, (*curve,), (*taps,))

    def leakage_db(drive_db: float) -> float:
        return -output_at(signal, amplifier, drive_db)[0]

    index = bisect.bisect(DRIVES_DB, -aclr_db, key=leakage_db)
    if not 0 < index < len(DRIVES_DB):
        low, high = (-leakage_db(DRIVES_DB[end]) for end in (-1, 0))
        raise ValueError(
            f"the ACLR is {aclr_db:g} dB: this amplifier gives {profile!r} from {low:.1f} to {high:.1f}"
        )
    around = DRIVES_DB[index - 1 : index + 1]
    return round(float(np.interp(-aclr_db, [*map(leakage_db, around)], around)), 2)
