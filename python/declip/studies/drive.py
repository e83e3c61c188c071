# SPDX-License-Identifier: GPL-3.0-or-later
"""The profiles through one amplifier, each driven as hard as a limit on its leakage allows.

All get the best receiver, which learns the amplifier, and not their own methods.
"""
from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._native import TRANSMIT_PEAK, PacketReceiver
from ..amplifiers.drive import OVERSAMPLING, Amplifier, Signal, highest_drive_db, output_at, resample
from ..amplifiers.predistortion import amplifier_from_frames
from ..modem.profiles import profile
from . import gaussian_noise
from .threshold import LOST_SHARE, find_threshold

GAP = 256  # samples between frames, in which one frame's echoes die away
MEASURED_FRAMES, MEASURED_SNR_DB = 10, 20
FULL_DRIVE_DB = -20 * float(np.log10(TRANSMIT_PEAK))


class Case(NamedTuple):
    signal: Signal
    aclr_db: float | None  # None for the drive of `tx --predistort`, which clips nothing
    has_echoes: bool


class Outcome(NamedTuple):
    drive_db: float
    power_db: float  # the mean output, over the saturation
    need_db: float  # the saturation over the noise, for 10% frame errors. Infinite if none is enough
    lost: int  # frames, there
    bits_a_sample: float


def _on_the_air(frames: np.ndarray, has_echoes: bool) -> np.ndarray:
    """Each row is a frame, which gets echoes of its own."""
    from ..impairments import echoes

    rows = [echoes(row, seed) if has_echoes else row for seed, row in enumerate(frames)]
    return np.pad(rows, ((0, 0), (GAP, 0))).ravel().astype(np.complex64)


def _send(
    signal: Signal, frames: int, amplifier: Amplifier, drive_db: float
) -> tuple[list[bytes], np.ndarray]:
    """The payloads, and for each a row of what the amplifier puts into the channel."""
    sender, random = signal.sender(), np.random.default_rng(frames)
    payloads = [random.bytes(sender.usual_length) for _ in range(frames)]
    sent = np.array([sender.send(payload) for payload in payloads])
    wide = amplifier.output(resample(sent.ravel(), OVERSAMPLING), drive_db)
    return payloads, resample(wide, 1 / OVERSAMPLING).reshape(sent.shape)


def predistorted(amplifier: Amplifier, seed: int = 1) -> Amplifier:
    """Behind the inverse of its own file, or else of the curve that a receiver finds through echoes."""
    from ..impairments import air, echoes

    if amplifier.file:
        return amplifier._replace(predistorter_file=amplifier.file)
    _, frames = _send(Signal(), MEASURED_FRAMES, amplifier, amplifier.measuring_drive_db)
    heard = air(echoes(frames.ravel(), seed), MEASURED_SNR_DB, seed=seed)
    return amplifier._replace(predistorter_file=amplifier_from_frames(profile(), heard).text())


def measure(amplifier: Amplifier, frames: int, case: Case) -> Outcome:
    link = profile(case.signal.profile)
    drive_db = highest_drive_db(case.signal, amplifier, case.aclr_db) if case.aclr_db else FULL_DRIVE_DB
    payloads, amplified = _send(case.signal, frames, amplifier, drive_db)
    heard = _on_the_air(amplified, case.has_echoes)
    noise = gaussian_noise([frames, 1], len(heard))

    def lost_at(need_db: float) -> int:
        """It stops counting once too many are lost."""
        receiver, missing = PacketReceiver(link.plan, link.cp_len), set(payloads)
        for chunk in np.array_split(heard + noise * 10 ** (-need_db / 20), frames):
            missing -= {packet.payload for packet in receiver.receive(chunk, flush=False)}
            if receiver.frames_failed > 2 * LOST_SHARE * frames:
                break
        return len(missing - {packet.payload for packet in receiver.receive(noise[:0])})

    power_db = output_at(case.signal, amplifier, drive_db)[1]
    bits_a_sample = 8 * len(payloads[0]) / len(amplified[0])
    need_db, lost = find_threshold(lost_at, frames, 5.0 * bits_a_sample - power_db + 3 * case.has_echoes)
    return Outcome(drive_db, power_db, need_db, lost, bits_a_sample)
