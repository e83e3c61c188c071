# SPDX-License-Identifier: GPL-3.0-or-later
"""The profiles through one amplifier, each driven as hard as a limit on its leakage allows.

All get the best receiver, which learns the amplifier, and not their own methods.
"""
from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from .._native import PacketReceiver, amplify
from ..amplifiers.drive import OVERSAMPLING, Amplifier, Signal, drive_for_aclr, output_at
from ..modem.profiles import profile
from .gains import LOST_SHARE, lowest_db

GAP = 256  # samples between frames, in which one frame's echoes die away


class Case(NamedTuple):
    signal: Signal
    aclr_db: float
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


def measure(amplifier: Amplifier, frames: int, case: Case) -> Outcome:
    link, sender = profile(case.signal.profile), case.signal.sender()
    random = np.random.default_rng(frames)
    payloads = [random.bytes(sender.usual_length) for _ in range(frames)]
    sent = np.array([sender.send(payload) for payload in payloads])
    drive_db = drive_for_aclr(case.aclr_db, *case.signal, *amplifier)
    amplified = amplify(sent.ravel(), drive_db, *amplifier, OVERSAMPLING).reshape(sent.shape)
    heard = _on_the_air(amplified, case.has_echoes)
    noise = random.standard_normal(2 * len(heard), np.float32).view(np.complex64) * np.float32(0.5**0.5)

    @functools.lru_cache(maxsize=None)
    def lost_at(need_db: float) -> int:
        """It stops counting once too many are lost."""
        receiver, missing = PacketReceiver(link.plan, link.cp_len), set(payloads)
        for chunk in np.array_split(heard + noise * 10 ** (-need_db / 20), frames):
            missing -= {packet.payload for packet in receiver.receive(chunk, flush=False)}
            if receiver.frames_failed > 2 * LOST_SHARE * frames:
                break
        return len(missing - {packet.payload for packet in receiver.receive(noise[:0])})

    power_db, bits_a_sample = output_at(case.signal, amplifier, drive_db)[1], 8 * len(payloads[0]) / len(
        sent[0]
    )
    need_db = lowest_db(lambda level: lost_at(level) <= LOST_SHARE * frames, 5.5 * bits_a_sample - power_db)
    return Outcome(drive_db, power_db, need_db, lost_at(need_db) if need_db < math.inf else 0, bits_a_sample)
